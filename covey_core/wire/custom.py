"""Messages of a policy's own design, each of which travels as one broadcast."""

from typing import Literal, Self, TypeVar

import msgpack
from pydantic import ValidationError

from covey_core.errors import PolicyError, WireError
from covey_core.scenario.values import Index
from covey_core.wire.codec import first_fault
from covey_core.wire.messages import Message

M = TypeVar("M", bound=Message)


class Custom(Message):
    """The envelope round one such message."""

    kind: Literal["custom"] = "custom"
    epoch: Index  # the formation that its goal numbers refer to
    name: str  # of the message's class
    body: bytes  # its fields, in msgpack

    @classmethod
    def holding(cls, message: Message, epoch: int) -> Self:
        """Wrap `message`. Raises PolicyError unless a receiver could read it back."""
        name = type(message).__name__
        if not isinstance(message, Message):
            raise PolicyError(f"a {name} cannot be sent: use a subclass of covey.policy.Message")
        try:
            custom = cls(epoch=epoch, name=name, body=msgpack.packb(message.model_dump()))
            custom.read(type(message))
        except (TypeError, ValueError, OverflowError, WireError) as error:
            raise PolicyError(
                f"this {name} cannot be sent ({error}): its fields may hold numbers, text, bytes, "
                "lists, tuples, dicts and other messages"
            ) from error
        return custom

    def read(self, kind: type[M]) -> M:
        """Unwrap the message. Raises WireError if the body is not a valid `kind`."""
        try:
            fields = msgpack.unpackb(self.body, use_list=False, strict_map_key=False)
            return kind.model_validate(fields)
        except ValidationError as error:
            raise WireError(first_fault(error)) from None
        except (ValueError, TypeError, msgpack.UnpackException) as error:
            raise WireError(f"not msgpack: {error}") from None
