"""The API's reference page, drawn from its OpenAPI description."""

from typing import Any

from fastapi import APIRouter, Request, Response

from feeledger.server.api import PREFIX
from feeledger.server.console.page import page_of

router = APIRouter()


@router.get(f"{PREFIX}/docs")
def docs(request: Request) -> Response:
    return page_of(request).render("reference", api=request.app.openapi(), words_of=_words_of)


def _words_of(schema: dict[str, Any]) -> list[tuple[str, bool]]:
    """A schema in words, each with whether it is another schema's name."""
    if "$ref" in schema:
        return [(schema["$ref"].rpartition("/")[2], True)]
    if choices := schema.get("anyOf") or schema.get("oneOf"):
        return [part for choice in choices for part in [("|", False), *_words_of(choice)]][1:]
    if "items" in schema:
        return [("array of", False), *_words_of(schema["items"])]
    if "enum" in schema:
        return [(" | ".join(f'"{word}"' for word in schema["enum"]), False)]
    return [("decimal" if "pattern" in schema else schema.get("format") or schema.get("type", "any"), False)]
