"""What every request passes through: the limit on its body, the headers that protect its reply, and the log."""

import logging
import time

from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from feeledger.book.tokens import SECRET
from ledger.logs import log
from ledger.phrases import coded, filled

MEBIBYTE = 2**20

_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; style-src 'self'; img-src 'self'; form-action 'self'; base-uri 'none'; "
        "frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
}
_PATH_LOGGED = 200


class Guard:
    """`max_body` is in MiB."""

    def __init__(self, app: ASGIApp, max_body: int) -> None:
        self._app = app
        self._max_body = max_body

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        started, status, received = time.perf_counter(), 500, 0
        limit, declared = self._max_body * MEBIBYTE, Headers(scope=scope).get("content-length", "")
        state = scope.setdefault("state", {})

        async def limited() -> Message:
            nonlocal received
            if declared.isdecimal() and int(declared) > limit:
                raise self._too_large()
            message = await receive()
            received += len(message.get("body", b""))
            if received > limit:
                raise self._too_large()
            return message

        async def protected(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status, headers = message["status"], MutableHeaders(scope=message)
                headers.update(_HEADERS)
                headers.setdefault("Cache-Control", "max-age=300" if "etag" in headers else "no-store")
            await send(message)

        try:
            await self._app(scope, limited, protected)
        finally:
            # The query is left out: the sign-in link's secret is there, and a careless client's token may be.
            log(
                "request",
                logging.ERROR if status >= 500 else logging.INFO,
                method=SECRET.sub("***", scope["method"]),
                path=SECRET.sub("***", scope["path"])[:_PATH_LOGGED],
                status=status,
                milliseconds=round((time.perf_counter() - started) * 1000, 1),
                caller=state.get("caller"),
                client=(scope.get("client") or [None])[0],
            )

    def _too_large(self) -> HTTPException:
        template = coded(
            "body_too_large", "The body is over the limit of {limit} MiB. Send it in parts, or raise --max-body."
        )
        return HTTPException(413, filled(template, limit=self._max_body))
