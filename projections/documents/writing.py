"""A document in the format asked for: of one account, or as a question that is put to each of many."""

from datetime import date
from functools import cache
from io import BytesIO
from pathlib import Path
from typing import NamedTuple

from jinja2 import Environment, FileSystemLoader, StrictUndefined, Template

from projections.documents import Report
from projections.documents.scope import Scope
from projections.documents.statement import statement_of
from projections.documents.workpaper import write_workpaper
from replay.view import View


class Order(NamedTuple):
    format: str
    first: date
    last: date
    lang: str
    formulas: bool = False


class Document(NamedTuple):
    report: Report
    content: bytes


def document(view: View, code: str, order: Order) -> Document:
    return _written(Scope(view, code, order.first, order.last, order.lang), order)


def document_if_any(view: View, code: str, order: Order) -> list[Document]:
    """None for an account that has nothing in the range."""
    timeline = view.account(code, order.last.toordinal()).schedule.timeline
    if order.last.toordinal() < max(timeline.opened, timeline.answers_from):
        return []
    scope = Scope(view, code, order.first, order.last, order.lang)
    return [] if scope.is_empty() else [_written(scope, order)]


def _written(scope: Scope, order: Order) -> Document:
    if order.format == "xlsx":
        return Document(write_workpaper(scope, stream := BytesIO()), stream.getvalue())
    statement = statement_of(scope, order.formulas)
    if order.format == "html":
        return Document(scope.report("statement", statement.blocked), _page().render(statement=statement).encode())
    from projections.documents.pdf import as_pdf  # Only a PDF needs that library and its font.

    content, warnings = as_pdf(statement)
    return Document(scope.report("statement", statement.blocked, warnings), content)


@cache
def _page() -> Template:
    loader = FileSystemLoader(Path(__file__).parent)
    options = Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    return options.get_template("statement.html")
