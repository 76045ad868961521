"""The file that tells a run's owner where to reach it. It exists while the clock runs."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

from pydantic import BaseModel, Field, ValidationError

from covey_core.errors import InputError
from covey_core.run_folder import RunFolder, writing
from covey_core.transport.address import Address


class Ticket(BaseModel, frozen=True):
    broker: Address  # as the clock reaches it
    published: Address | None  # as it is reached from outside the clock's network
    broker_public: str
    steering_key: str = Field(repr=False)  # it can neither join nor listen

    def address(self) -> Address:
        inside = os.environ.get("COVEY_BROKER") == str(self.broker)
        return self.broker if inside or self.published is None else self.published


@contextmanager
def issued(ticket: Ticket, folder: RunFolder) -> Iterator[None]:
    """Afterwards the folder holds neither ticket nor secret, and is safe to pass on."""
    try:
        with writing(folder.ticket):
            folder.ticket.touch(mode=0o600)
            folder.ticket.write_text(ticket.model_dump_json())
        yield
    finally:
        forget_keys(folder)


def forget_keys(folder: RunFolder) -> None:
    folder.ticket.unlink(missing_ok=True)
    folder.secret.unlink(missing_ok=True)


def read_ticket(folder: RunFolder) -> Ticket | None:
    """None unless the run is live, with its services as processes."""
    try:
        return Ticket.model_validate_json(folder.ticket.read_bytes()) if folder.is_live else None
    except (FileNotFoundError, ValidationError):
        return None
    except OSError as error:
        raise InputError(f"cannot read {folder.ticket}: {error.strerror}") from None
