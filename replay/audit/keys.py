"""The files that keys are kept in. No message here ever quotes one."""

import os
import secrets
from contextlib import ExitStack
from pathlib import Path

from ledger.disk import sync_file
from ledger.errors import excerpt, printable, refusal
from replay.audit.notes import PRIVATE, PrivateKey, PublicKey, is_key_name
from replay.audit.results import KeyPair

File = str | os.PathLike[str]

_LARGEST_FILE = 1 << 20
_LONGEST_NAME = 200


def shown(file: File) -> str:
    """A file's name for a message. Someone may have given the key itself in its place."""
    return "the private key" if PRIVATE in os.fspath(file) else printable(os.fspath(file))


def small_text(file: File) -> str:
    """A key's or a checkpoint's file. What is too large for one, or not text, comes back empty."""
    try:
        with open(file, "rb") as stream:
            data = stream.read(_LARGEST_FILE + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", "no file has such a name")
        raise refusal(shown(file), f"cannot be read ({cause})", "give a file's path, and check its rights") from None
    try:
        return data.decode("utf-8-sig") if len(data) <= _LARGEST_FILE else ""
    except UnicodeDecodeError:
        return ""


def make_key(file: File, name: str | None) -> KeyPair:
    name = f"feeledger/{secrets.token_hex(8)}" if name is None else name
    if not is_key_name(name) or len(name) > _LONGEST_NAME:
        remedy = f"give up to {_LONGEST_NAME} characters with no space or plus, such as example.com/fees"
        raise refusal(f"name {excerpt(name)}", "cannot name a key", remedy)
    key, private, public = PrivateKey.generate(name), os.fspath(file), f"{os.fspath(file)}.pub"
    with ExitStack() as undo:
        for path, text, mode in ((private, key.secret_text(), 0o600), (public, str(key.public), 0o644)):
            try:
                handle = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode)
            except FileExistsError:
                raise refusal(shown(path), "exists, and a key never overwrites a file", "name another") from None
            except OSError as error:
                remedy = "check its folder and its rights"
                raise refusal(shown(path), f"cannot be written ({error.strerror})", remedy) from None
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
        remedy = "give the file that `feeledger audit keygen` made, not its .pub"
        raise refusal(shown(file), "is no private key", remedy) from None


def read_public_key(given: File) -> PublicKey:
    """From its file, or from the line that the file holds."""
    spelled_out = isinstance(given, str) and given.count("+") >= 2 and not os.path.exists(given)
    text = (str(given) if spelled_out else small_text(given)).strip()
    try:
        return PublicKey.parse(text)
    except ValueError:
        cause = "is a private key, which must stay with its owner" if PRIVATE in text else "is no public key"
        raise refusal(shown(given), cause, "give the .pub file that `feeledger audit keygen` made") from None


def spare_private_key(file: File) -> None:
    """Refuse to write a result over a key, which nothing could bring back."""
    if os.path.isfile(file) and os.access(file, os.R_OK) and small_text(file).startswith(PRIVATE):
        raise refusal(shown(file), "is a private key, and would be overwritten", "name another file for the output")
