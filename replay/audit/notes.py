"""Text signed with Ed25519, and the keys for it, in the C2SP signed-note form."""

import re
from base64 import b64decode, b64encode
from dataclasses import dataclass, field
from hashlib import sha256
from typing import NamedTuple, Self

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey

from ledger.phrases import phrase

PRIVATE = "PRIVATE+KEY+"
_ED25519 = b"\x01"
_KEY_SIZE, _ID_SIZE = 32, 4
_MOST_SIGNATURES = 100
_SIGNATURE = re.compile(r"— ([^\s+]+) ([A-Za-z0-9+/=]+)").fullmatch
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\ud800-\udfff]").search


def is_key_name(name: str) -> bool:
    return bool(name) and name.isprintable() and not re.search(r"[\s+]", name)


def base64(data: bytes) -> str:
    return b64encode(data).decode()


@dataclass(frozen=True)
class PublicKey:
    """As text: `NAME+ID+KEY`."""

    name: str
    key: bytes

    @classmethod
    def parse(cls, text: str) -> Self:
        name, id, key = _key_parts(text)
        if (parsed := cls(name, key)).id != id:
            raise ValueError("the key does not match its id")
        return parsed

    @property
    def id(self) -> bytes:
        return sha256(f"{self.name}\n".encode() + _ED25519 + self.key).digest()[:_ID_SIZE]

    def __str__(self) -> str:
        return f"{self.name}+{self.id.hex()}+{base64(_ED25519 + self.key)}"


@dataclass(frozen=True)
class PrivateKey:
    name: str
    seed: bytes = field(repr=False)

    @classmethod
    def generate(cls, name: str) -> Self:
        return cls(name, Ed25519PrivateKey.generate().private_bytes_raw())

    @classmethod
    def parse(cls, text: str) -> Self:
        name, id, seed = _key_parts(text.removeprefix(PRIVATE))
        if not text.startswith(PRIVATE) or (parsed := cls(name, seed)).public.id != id:
            raise ValueError("the key does not match its id")
        return parsed

    @property
    def public(self) -> PublicKey:
        return PublicKey(self.name, Ed25519PrivateKey.from_private_bytes(self.seed).public_key().public_bytes_raw())

    def secret_text(self) -> str:
        return f"{PRIVATE}{self.name}+{self.public.id.hex()}+{base64(_ED25519 + self.seed)}"

    def sign(self, text: str) -> "Note":
        signature = Ed25519PrivateKey.from_private_bytes(self.seed).sign(text.encode())
        return Note(text, ((self.name, self.public.id + signature),))


class Note(NamedTuple):
    """Lines of text, and for each signature the name of its key and its bytes.

    One with no signatures is written as its text alone; that is for packs that no one signed.
    """

    text: str
    signatures: tuple[tuple[str, bytes], ...] = ()

    @classmethod
    def parse(cls, note: str) -> Self:
        if _CONTROL(note) or not note.endswith("\n"):
            raise ValueError(phrase("its line ends were changed, or it holds control characters"))
        text, blank, rest = note.rpartition("\n\n")
        if not blank:
            return cls(note)
        lines = [_SIGNATURE(line) for line in rest[:-1].split("\n", _MOST_SIGNATURES)]
        if not all(lines):
            raise ValueError(phrase("a signature line is malformed"))
        return cls(f"{text}\n", tuple((line[1], b64decode(line[2], validate=True)) for line in lines if line))

    def is_signed_by(self, key: PublicKey) -> bool:
        """Other keys' signatures, such as a witness's, are passed over; every one in this key's name must hold."""
        own = [data[_ID_SIZE:] for name, data in self.signatures if (name, data[:_ID_SIZE]) == (key.name, key.id)]
        try:
            for signature in own:
                Ed25519PublicKey.from_public_bytes(key.key).verify(signature, self.text.encode())
        except InvalidSignature:
            return False
        return bool(own)

    def __str__(self) -> str:
        lines = "".join(f"— {name} {base64(data)}\n" for name, data in self.signatures)
        return f"{self.text}\n{lines}" if lines else self.text


def _key_parts(text: str) -> tuple[str, bytes, bytes]:
    name, id, encoded = text.split("+", 2)
    key = b64decode(encoded, validate=True)
    if not is_key_name(name) or key[:1] != _ED25519 or len(key) != 1 + _KEY_SIZE:
        raise ValueError("it is no Ed25519 key")
    return name, bytes.fromhex(id), key[1:]
