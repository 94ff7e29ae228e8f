"""The cost of leaving as a page of text."""

import textwrap
from collections.abc import Iterator

from feeledger.output.wording import line, say, sum_in
from ledger.errors import printable
from ledger.phrases import filled, name_of, phrase
from replay.questions.leaving import Leaving

_WIDTH = 110


def as_page(found: Leaving) -> Iterator[str]:
    title = phrase("Account {account}: the cost of leaving on {day}, as known at position {position}")
    yield line(filled(title, account=found.account, day=found.on, position=found.position)) + "\n"
    for fee in found.fees:
        yield textwrap.fill(printable(" ".join(map(say, fee.summary))), _WIDTH, break_on_hyphens=False) + "\n\n"
    figures = (
        (phrase("Fees in all"), found.total, found.due_currency),
        (phrase("Value before these fees"), found.value, found.currency),
        (phrase("Taken from the account"), found.deducted, found.currency),
        (phrase("Payout, before tax"), found.payout, found.currency),
    )
    width = max(len(say(name)) for name, _, _ in figures) + 1
    for name, figure, currency in figures:
        yield f"{say(name) + ':':<{width}} {say(name_of('blocked') if figure is None else sum_in(currency, figure))}\n"
    if found.reason:
        yield line(phrase("It is {status}: {reason}", status=name_of(found.status), reason=found.reason))
