"""The profiles that a browser remembers. Each is a cookie, so one person's never reads another's file."""

import zlib
from base64 import urlsafe_b64decode, urlsafe_b64encode
from contextlib import suppress

from starlette.responses import Response

from feeledger.book.tokens import digest_of
from feeledger.readers.text.limits import TOML_BYTES
from feeledger.server.console.page import Page
from ledger.errors import refusal
from ledger.phrases import coded, phrase

# A browser drops a cookie of over 4 KiB in silence, and a proxy refuses a request whose cookies pass 8 KiB.
_LONGEST, _IN_ALL = 3_500, 6_000
_SECONDS = 400 * 24 * 3600


def remembered(page: Page) -> dict[str, str]:
    """Each one's TOML, by its name."""
    found = {}
    for value in _cookies(page).values():
        with suppress(ValueError, zlib.error):
            text = zlib.decompressobj().decompress(urlsafe_b64decode(f"{value}=="), TOML_BYTES).decode()
            name, profile = text.split("\n", 1)
            found[name] = profile
    return dict(sorted(found.items()))


def remember(page: Page, reply: Response, name: str, profile: str) -> None:
    value = urlsafe_b64encode(zlib.compress(f"{name}\n{profile}".encode(errors="replace"), 9)).decode().rstrip("=")
    cookies = _cookies(page) | {_cookie(page, name): value}
    if len(value) > _LONGEST or sum(len(key + each) for key, each in cookies.items()) > _IN_ALL:
        cause = coded("no_room_for_profile", "The browser has no room for this profile.")
        raise refusal("", cause, phrase("Download it instead, or forget one that you no longer use."))
    secure = page.request.scope["scheme"] == "https"
    reply.set_cookie(_cookie(page, name), value, _SECONDS, path="/upload", secure=secure, httponly=True, samesite="lax")


def forget(page: Page, reply: Response, name: str) -> None:
    reply.delete_cookie(_cookie(page, name), path="/upload")


def _cookie(page: Page, name: str) -> str:
    return f"{page.access.cookie}_profile_{digest_of(name)[:8]}"


def _cookies(page: Page) -> dict[str, str]:
    return {
        key: value for key, value in page.request.cookies.items() if key.startswith(f"{page.access.cookie}_profile_")
    }
