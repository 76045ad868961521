"""Messages to and from bytes.

On the wire, a message is one frame: the msgpack array [version, fields]. `fields` is a map, whose
`kind` says which message it is. Both sides must have the same version.
"""

from typing import Any, TypeVar

import msgpack
from pydantic import BaseModel, TypeAdapter, ValidationError

from covey_core.errors import WireError

VERSION = 3  # any change to a message raises it
_OPENING = msgpack.packb((VERSION, None))[:-1]  # the bytes before the fields

T = TypeVar("T")


class VersionError(WireError):
    """The other side speaks another version of the wire."""

    def __init__(self, theirs: int) -> None:
        super().__init__(
            f"the other side speaks wire version {theirs}, and this one version {VERSION}: "
            "install the same release of Covey on both"
        )


def encode(message: BaseModel, **changes: object) -> bytes:
    """`changes` replace fields, unchecked. That is quicker than copying the message first."""
    packed: bytes = msgpack.packb((VERSION, message.model_dump() | changes))
    return packed


def decode(data: bytes, expected: type[T] | TypeAdapter[T]) -> T:
    """Validate `data` as a model, or as a union of them. Anything else raises WireError."""
    try:
        envelope = msgpack.unpackb(data, use_list=False)
    except (ValueError, TypeError, msgpack.UnpackException) as error:
        raise WireError(f"not msgpack: {error}") from None
    if type(envelope) is not tuple or len(envelope) != 2 or type(envelope[0]) is not int:
        raise WireError("not a Covey message")
    version, fields = envelope
    if version != VERSION:
        raise VersionError(version)
    try:
        if isinstance(expected, TypeAdapter):
            return expected.validate_python(fields)
        assert issubclass(expected, BaseModel)
        return expected.model_validate(fields)
    except ValidationError as error:
        raise WireError(first_fault(error)) from None


def peek(data: bytes) -> dict[str, Any]:
    """A message's fields, unchecked, at a fraction of `decode`'s cost. Empty for other bytes."""
    if not data.startswith(_OPENING):
        return {}
    try:
        fields = msgpack.unpackb(data, use_list=False)[1]
    except (ValueError, TypeError, msgpack.UnpackException):
        return {}
    return fields if type(fields) is dict else {}


def first_fault(error: ValidationError) -> str:
    """The first fault in words. The value is left out, since it may be huge or a secret."""
    fault = error.errors(include_input=False)[0]
    place = ".".join(map(str, fault["loc"])) or "message"
    return f"invalid {place[:100]}: {fault['msg'][:200]}"
