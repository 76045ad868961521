"""The file that tells a run's owner where to reach it. It exists while the clock runs."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

from pydantic import BaseModel, Field, ValidationError

from covey_core.errors import InputError
from covey_core.runs.folder import RunFolder, writing
from covey_core.transport.address import Address


class LiveAccess(BaseModel, frozen=True):
    """Where a live run's broker listens, and the key that may change the run."""

    broker: Address  # as the clock reaches it
    published: Address | None  # as it is reached from outside the clock's network
    broker_public: str
    live_control_key: str = Field(repr=False)  # it can neither join nor listen

    def address(self) -> Address:
        """Where this process reaches the broker. In the clock's network, COVEY_BROKER names it."""
        inside = os.environ.get("COVEY_BROKER") == str(self.broker)
        return self.broker if inside or self.published is None else self.published


@contextmanager
def published_access(access: LiveAccess, folder: RunFolder) -> Iterator[None]:
    """Keep `access` in the folder. Afterwards no key is left there, so it is safe to share."""
    try:
        with writing(folder.live_access):
            folder.live_access.touch(mode=0o600)
            folder.live_access.write_text(access.model_dump_json())
        yield
    finally:
        forget_keys(folder)


def forget_keys(folder: RunFolder) -> None:
    """Delete the files that hold the run's secret and its key for live changes."""
    folder.live_access.unlink(missing_ok=True)
    folder.secret.unlink(missing_ok=True)


def read_access(folder: RunFolder) -> LiveAccess | None:
    """How to reach the run. None unless it is live, with its services as processes."""
    if not folder.is_live:
        return None
    try:
        return LiveAccess.model_validate_json(folder.live_access.read_bytes())
    except (FileNotFoundError, ValidationError):
        return None
    except OSError as error:
        raise InputError(f"cannot read {folder.live_access}: {error.strerror}") from None
