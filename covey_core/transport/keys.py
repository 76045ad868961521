"""The run's secret, and the CURVE keys that follow from it.

Without the secret nobody can join, listen, change the run or pose as the broker. It is hashed
only once, so it must be random and not a password.
"""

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
        """The pair that has this private key."""
        return cls(zmq.curve_public(private.encode()).decode(), private)

    @classmethod
    def random(cls) -> Self:
        public, private = zmq.curve_keypair()
        return cls(public.decode(), private.decode())


@dataclass(frozen=True)
class RunKeys:
    """One key pair for each role. They are the same wherever the secret is."""

    broker: KeyPair  # by which everyone knows the broker
    joining: KeyPair  # may ask for any free id, and make live changes
    live_control: KeyPair  # may only make live changes

    @classmethod
    def from_secret(cls, secret: str) -> Self:
        def pair(role: bytes) -> KeyPair:
            digest = hashlib.blake2b(secret.encode(), digest_size=32, person=role).digest()
            return KeyPair.of(z85.encode(digest).decode())

        # These labels are part of the wire: a service with other labels would have other keys.
        return cls(pair(b"covey broker"), pair(b"covey joining"), pair(b"covey steering"))


def find_secret(run_secret: Path, given: Path | None = None) -> str:
    """The secret in `given`, else in COVEY_SECRET, else in `run_secret`, which is made if missing.

    Raises InputError if it cannot be read or is too short.
    """
    if given is None and (secret := secret_in_environment()):
        return secret
    path = given or run_secret
    try:
        if given is None and not path.exists():
            _make_secret(path)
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


def _make_secret(path: Path) -> None:
    """Services may start at the same moment: the first whole file to be linked in wins."""
    with writing(path), NamedTemporaryFile("w", dir=path.parent, prefix=".") as draft:  # mode 0600
        draft.write(secrets.token_hex(32))
        draft.flush()
        try:
            os.link(draft.name, path)
        except OSError:  # another was first, or the file system has no links
            if not path.exists():
                shutil.copy(draft.name, path)
