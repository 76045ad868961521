"""The run's secret, and the CURVE keys that follow from it."""

import hashlib
import os
import secrets
import shutil
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import Self

import zmq
from zmq.utils import z85

from covey_core.errors import InputError
from covey_core.runs.folder import writing

SECRET_VARIABLE = "COVEY_SECRET"
MIN_SECRET_LENGTH = 16


@dataclass(frozen=True)
class KeyPair:
    """A CURVE key pair, as Z85 text."""

    public: str
    private: str = field(repr=False)

    @classmethod
    def of(cls, private: str) -> Self:
        return cls(zmq.curve_public(private.encode()).decode(), private)

    @classmethod
    def random(cls) -> Self:
        public, private = zmq.curve_keypair()
        return cls(public.decode(), private.decode())


@dataclass(frozen=True)
class RunKeys:
    """One key pair for each role. They are the same wherever the secret is."""

    broker: KeyPair
    joining: KeyPair
    live_control: KeyPair

    @classmethod
    def from_secret(cls, secret: str) -> Self:
        def pair(role: bytes) -> KeyPair:
            digest = hashlib.blake2b(secret.encode(), digest_size=32, person=role).digest()
            return KeyPair.of(z85.encode(digest).decode())

        return cls(pair(b"covey broker"), pair(b"covey joining"), pair(b"covey steering"))


def find_secret(run_secret: Path, given: Path | None = None) -> str:
    """The secret in the given file, else in COVEY_SECRET, else the run folder's own."""
    if given is None and (secret := secret_in_environment()):
        return secret
    path = given or run_secret
    try:
        if given is None and not path.exists():
            _invent_secret(path)
        return _checked(path.read_text("utf-8-sig", errors="replace"), str(path))
    except OSError as error:
        raise InputError(f"cannot read the secret in {path}: {error.strerror}") from None


def secret_in_environment() -> str | None:
    """COVEY_SECRET, if it is set. Raises InputError if it is too short."""
    text = os.environ.get(SECRET_VARIABLE)
    return _checked(text, SECRET_VARIABLE) if text else None


def _checked(text: str, source: str) -> str:
    secret = text.strip()
    if len(secret) < MIN_SECRET_LENGTH:
        raise InputError(
            f"the secret in {source} needs at least {MIN_SECRET_LENGTH} characters; "
            "`openssl rand -hex 32` makes a good one"
        )
    return secret


def _invent_secret(path: Path) -> None:
    """Services may start at the same moment: the first whole file to be linked in wins."""
    with writing(path), NamedTemporaryFile("w", dir=path.parent, prefix=".") as draft:  # mode 0600
        draft.write(secrets.token_hex(32))
        draft.flush()
        try:
            os.link(draft.name, path)
        except OSError:  # another was first, or the file system has no links
            if not path.exists():
                shutil.copy(draft.name, path)
