"""Failures as HTTP statuses, and as problem details (RFC 9457)."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from http import HTTPStatus

from starlette.exceptions import HTTPException
from starlette.responses import Response

from feeledger.output.flat import json_value
from ledger.errors import BookError, ConflictError, InputError, NotFoundError, Problem
from ledger.phrases import phrase

MEDIA_TYPE = "application/problem+json"
_RETRY = {"Retry-After": "5"}


@dataclass(frozen=True, slots=True)
class Failure:
    """Problem details. For refused input, `problems` lists what is wrong and `count` says how many there are."""

    type: str
    title: str
    status: int
    detail: str
    problems: tuple[Problem, ...] = ()
    count: int = 0


def failure_of(error: Exception) -> Failure:
    if isinstance(error, InputError):
        status = 409 if isinstance(error, ConflictError) else 404 if isinstance(error, NotFoundError) else 422
        return Failure("about:blank", HTTPStatus(status).phrase, status, str(error), error.problems, error.count)
    if isinstance(error, HTTPException):
        status, detail = error.status_code, error.detail
    elif isinstance(error, BookError):
        status, detail = 503, str(error)
    else:
        status, detail = 500, phrase("The server failed; its log has the cause. Sending the request again is safe.")
    return Failure("about:blank", HTTPStatus(status).phrase, status, detail)


def headers_of(error: Exception) -> Mapping[str, str]:
    if isinstance(error, HTTPException):
        return error.headers or {}
    return _RETRY if isinstance(error, BookError) else {}


def problem_reply(error: Exception) -> Response:
    failure = failure_of(error)
    # In ASCII, for refused input may hold half of a surrogate pair, which UTF-8 cannot.
    return Response(json.dumps(failure, default=json_value), failure.status, headers_of(error), MEDIA_TYPE)
