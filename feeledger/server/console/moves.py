"""The preview of events that may move fees: which ones, by how much, and whether they are billed or closed."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from feeledger.output import Flat
from feeledger.server.console.forms import SOURCE, Done, Entry, Preview, events_preview
from feeledger.server.console.page import Page
from feeledger.server.console.tables import PageTable, table_of
from feeledger.writing.moves import Move, Moves
from ledger.phrases import joined, phrase

#: The warnings that only send one to look for what the table shows.
_SHOWN = ("backdated", "more_backdated", "moves_closed_fee", "may_move_closed_fees")


def moving_preview(entry: Entry, events: Sequence[Mapping[str, Any]], done: Done, lines: Sequence[str] = ()) -> Preview:
    """It cannot be confirmed once other fees would move."""
    page, plain = entry.page, events_preview(entry, events, done)
    receipt = page.book.post(events, source=SOURCE, dry_run=True, changes=True, accept_warnings=True, **entry.signed)
    if (moved := receipt.changes) is None or (posted := plain.write) is None:
        return plain

    def write() -> Done:
        changes = {page.link("/changes", since=receipt.position): phrase("See which fees moved")} if moved.rows else {}
        result = posted()
        return Done(result.message, _not_shown(result.warnings), {**result.links, **changes})

    return replace(
        plain,
        write=write,
        lines=[*lines, *moved.in_words()],
        tables=lambda page: [(phrase("Fees that would move"), _moves_table(page, moved)), *plain.tables(page)],
        warnings=_not_shown(plain.warnings),
        figures=moved.rows,
    )


def _not_shown(warnings: Sequence[str]) -> list[str]:
    return [each for each in warnings if getattr(each, "code", None) not in _SHOWN]


def _moves_table(page: Page, moved: Moves) -> PageTable:
    columns = ("account", "fee", "date", "before", "after", "difference", "charged")
    table = table_of(page, "moves", Move, moved.rows, *columns, note=_note)
    accounts = set(page.book_at.accounts())
    table.links = {
        "account": lambda row: page.link("/account", account=row["account"]) if row["account"] in accounts else None
    }
    return table


def _note(row: Flat) -> str | None:
    return joined(filter(None, [row["closed"] and phrase("its period is closed"), row["detail"]]))
