"""The files that keys are kept in. No message here ever quotes one."""

import os
import secrets
from contextlib import ExitStack
from pathlib import Path
from typing import IO

from ledger.disk import sync_file
from ledger.errors import excerpt, printable, refusal
from ledger.phrases import coded, phrase
from replay.audit.notes import PRIVATE, PrivateKey, PublicKey, is_key_name
from replay.audit.results import KeyPair

File = str | os.PathLike[str]

_LARGEST_FILE = 1 << 20
_LONGEST_NAME = 200


def shown(file: File) -> str:
    """A file's name for a message. Someone may have given the key itself in its place."""
    return phrase("the private key") if PRIVATE in os.fspath(file) else printable(os.fspath(file))


def reading(file: File) -> IO[bytes]:
    try:
        return open(file, "rb")
    except (OSError, ValueError) as error:
        why = getattr(error, "strerror", phrase("no file has such a name"))
        cause = coded("unreadable_file", "cannot be read ({why})", why=why)
        raise refusal(shown(file), cause, phrase("give a file's path, and check its rights")) from None


def small_text(file: File) -> str:
    """A key's or a checkpoint's file. What is too large for one, or not text, comes back empty."""
    with reading(file) as stream:
        data = stream.read(_LARGEST_FILE + 1)
    try:
        return data.decode("utf-8-sig") if len(data) <= _LARGEST_FILE else ""
    except UnicodeDecodeError:
        return ""


def make_key(file: File, name: str | None) -> KeyPair:
    name = f"feeledger/{secrets.token_hex(8)}" if name is None else name
    if not is_key_name(name) or len(name) > _LONGEST_NAME:
        remedy = phrase(
            "give up to {longest_name} characters with no space or plus, such as example.com/fees",
            longest_name=_LONGEST_NAME,
        )
        raise refusal(phrase("name {name}", name=excerpt(name)), coded("bad_key_name", "cannot name a key"), remedy)
    key, private, public = PrivateKey.generate(name), os.fspath(file), f"{os.fspath(file)}.pub"
    with ExitStack() as undo:
        for path, text, mode in ((private, key.secret_text(), 0o600), (public, str(key.public), 0o644)):
            try:
                handle = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode)
            except FileExistsError:
                cause = coded("file_exists", "exists, and a key never overwrites a file")
                raise refusal(shown(path), cause, phrase("name another")) from None
            except OSError as error:
                cause = coded("unwritable_file", "cannot be written ({error})", error=error.strerror)
                raise refusal(shown(path), cause, phrase("check its folder and its rights")) from None
            undo.callback(Path(path).unlink)
            with open(handle, "wb") as stream:
                stream.write(f"{text}\n".encode())
                stream.flush()
                sync_file(handle)
        undo.pop_all()
    return KeyPair(name, str(key.public), private, public)


def read_private_key(file: File) -> PrivateKey:
    try:
        return PrivateKey.parse(small_text(file).strip())
    except ValueError:
        remedy = phrase("give the file that `feeledger audit keygen` made, not its .pub")
        raise refusal(shown(file), coded("not_a_private_key", "is no private key"), remedy) from None


def read_public_key(given: File) -> PublicKey:
    """From its file, or from the line that the file holds."""
    spelled_out = isinstance(given, str) and given.count("+") >= 2 and not os.path.exists(given)
    text = (str(given) if spelled_out else small_text(given)).strip()
    try:
        return PublicKey.parse(text)
    except ValueError:
        cause = (
            coded("not_a_public_key", "is a private key, which must stay with its owner")
            if PRIVATE in text
            else coded("not_a_public_key", "is no public key")
        )
        raise refusal(shown(given), cause, phrase("give the .pub file that `feeledger audit keygen` made")) from None


def spare_private_key(file: File) -> None:
    """Refuse to write a result over a key, which nothing could bring back."""
    if os.path.isfile(file) and os.access(file, os.R_OK) and small_text(file).startswith(PRIVATE):
        cause = coded("would_overwrite_a_key", "is a private key, and would be overwritten")
        raise refusal(shown(file), cause, phrase("name another file for the output"))
