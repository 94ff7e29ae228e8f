"""Failures as HTTP statuses, and as problem details (RFC 9457)."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from http import HTTPStatus

from starlette.exceptions import HTTPException
from starlette.responses import Response

from feeledger.output.flat import json_value
from ledger.errors import BookError, ConflictError, InputError, NotFoundError, Problem
from ledger.phrases import coded
from ledger.rights import ForbiddenError

MEDIA_TYPE = "application/problem+json"
_RETRY = {"Retry-After": "5"}
_REFUSED = {
    ForbiddenError: (403, "forbidden"),
    ConflictError: (409, "conflict"),
    NotFoundError: (404, "not_found"),
    InputError: (422, "bad_input"),
}
_UNCODED = {404: "unknown_route", 405: "wrong_method", 503: "book_unreachable"}
_FAULT = coded("server_failed", "The server failed; its log has the cause. Sending the request again is safe.")


@dataclass(frozen=True, slots=True)
class Failure:
    """Problem details. For refused input, `problems` lists what is wrong and `count` says how many there are.

    `code` and `parameters`, here and on each problem, say the cause to a program, whatever its wording.
    """

    type: str
    title: str
    status: int
    detail: str
    problems: tuple[Problem, ...]
    count: int
    code: str
    parameters: Mapping[str, object]


def failure_of(error: Exception) -> Failure:
    if isinstance(error, InputError):
        status, code = next(refused for kind, refused in _REFUSED.items() if isinstance(error, kind))
        title = HTTPStatus(status).phrase
        return Failure("about:blank", title, status, str(error), error.problems, error.count, code, {})
    if isinstance(error, HTTPException):
        status, detail = error.status_code, error.detail
    elif isinstance(error, BookError):
        status, detail = 503, error.message
    else:
        status, detail = 500, _FAULT
    # The web framework's own refusals are plain text.
    code = getattr(detail, "code", None) or _UNCODED.get(status, "bad_request")
    parameters = getattr(detail, "parameters", {})
    return Failure("about:blank", HTTPStatus(status).phrase, status, detail, (), 0, code, parameters)


def headers_of(error: Exception) -> Mapping[str, str]:
    if isinstance(error, HTTPException):
        return error.headers or {}
    return _RETRY if isinstance(error, BookError) else {}


def problem_reply(error: Exception, failure: Failure) -> Response:
    # In ASCII, for refused input may hold half of a surrogate pair, which UTF-8 cannot.
    return Response(json.dumps(failure, default=_json_or_text), failure.status, headers_of(error), MEDIA_TYPE)


def _json_or_text(value: object) -> object:
    """A phrase's parameter may be anything that can be printed."""
    try:
        return json_value(value)
    except TypeError:
        return str(value)
