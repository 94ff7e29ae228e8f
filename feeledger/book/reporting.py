"""`Book`'s side for documents."""

import os
from io import BytesIO
from typing import IO

from feeledger.book.arguments import DateLike, KnownAt, a_range, one_of
from feeledger.book.base import BookBase
from feeledger.output.files import replacing
from ledger.errors import printable, refusal
from ledger.phrases import coded, phrase
from projections.documents import Report

ENDINGS = {".xlsx": "workpaper", ".html": "statement", ".htm": "statement"}


class Reporting(BookBase):
    def report(
        self,
        account: str,
        stream: IO[bytes] | str | os.PathLike[str],
        *,
        kind: str | None = None,
        from_: DateLike | None = None,
        to: DateLike | None = None,
        lang: str = "ru",
        known_at: KnownAt = None,
    ) -> Report:
        """Write an account's `workpaper` (XLSX) or `statement` (HTML), whole or not at all.

        `stream` may be a file's path, whose ending then gives the `kind`. The range defaults to
        the account's opening through the book's latest valuation date.
        """
        # Only a document needs the spreadsheet, template and locale libraries.
        from projections.documents.scope import Scope
        from projections.documents.statement import write_statement
        from projections.documents.workpaper import write_workpaper
        from projections.locale import LANGUAGES

        writers = {"workpaper": write_workpaper, "statement": write_statement}
        write = writers[one_of(_kind_of(stream) if kind is None else kind, writers, "kind")]
        lang, document = one_of(lang, LANGUAGES, "lang"), BytesIO()
        with self._viewing(known_at) as view:
            (code,) = view.codes([account])
            report = write(Scope(view, code, *a_range(from_, to, "to", view.latest), lang), document)
        if isinstance(stream, str | os.PathLike):
            with replacing(stream) as file:
                file.write(document.getvalue())
        else:
            stream.write(document.getvalue())
        return report


def _kind_of(stream: IO[bytes] | str | os.PathLike[str]) -> str:
    if not isinstance(stream, str | os.PathLike):
        cause = coded("unknown_document", "is not given, and a stream has no ending to tell it by")
        raise refusal("kind", cause, phrase("give workpaper or statement"))
    name = os.fspath(stream)
    for ending, kind in ENDINGS.items():
        if name.lower().endswith(ending):
            return kind
    remedy = phrase("end it in .xlsx for a workpaper, or in .html for a statement")
    raise refusal(printable(name), coded("unknown_document", "does not say which document to write"), remedy)
