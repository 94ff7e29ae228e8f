"""The regular commands. An entry here makes both the command and its route, over the `Book` method of its name.

The method's return type says what it gives: `Rows` are listed, and anything else is one object with a `position`.
This module imports only click, so that `feeledger --help` stays quick.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from click import Argument, Choice, IntRange, Option, Parameter


def _blocked(result: Any) -> bool:
    return getattr(result, "status", None) == "blocked"


@dataclass(frozen=True, slots=True)
class Command:
    name: str
    help: str
    #: The method takes the arguments in order, and the options as keywords. The API leaves out a FILE.
    parameters: Sequence[Parameter]
    #: It is a POST, and gets `posted_by`. Any other is a GET, and gets `known_at`.
    writes: bool = False
    #: It may work through the whole book, and so takes --jobs and --scheduler.
    whole_book: bool = True
    #: Its rows come account by account, each from its own alone, so a page of the API replays only a few.
    by_account: bool = False
    #: Asked of each row, or of the one object: true makes the exit status 1.
    found: Callable[[Any], bool] = _blocked
    #: Where `Book` has another use for the command's name.
    method: str | None = None
    #: Formats of its own. For each, the result has a method such as `as_hledger`, which gives the text in pieces.
    formats: tuple[str, ...] = ()

    def method_of(self, book: object) -> Any:
        return getattr(book, self.method or self.name)

    def ask(self, book: object, given: Mapping[str, Any]) -> Any:
        """Call the method with values under the parameters' names."""
        keywords = dict(given)
        arguments: list[Any] = []
        for each in self.parameters:
            if isinstance(each, Argument):
                value = keywords.pop(each.name or "")
                arguments += value if each.nargs == -1 else [value]
        return self.method_of(book)(*arguments, **keywords)


def _date(flag: str, meaning: str) -> Option:
    return Option([flag], metavar="DATE", help=f"{meaning}  [default: the latest valuation's]")


def _flag(flag: str, meaning: str) -> Option:
    return Option([flag], is_flag=True, help=meaning)


_ACCOUNTS = Argument(["accounts"], nargs=-1, metavar="[ACCOUNT]...")
_FROM = Option(["--from", "from_"], metavar="DATE", help="The first date shown.")
_TO = Option(["--to"], required=True, metavar="DATE", help="The last date shown.")
_REPLAY = _flag("--replay", "Replay the log even where projections could answer.")
_REASON = Option(["--reason"], required=True, metavar="TEXT", help="Why. The log keeps it.")
_DRY_RUN = _flag("--dry-run", "Show what would be posted, and post nothing.")
_LATE = Option(["--late"], metavar="REASON", help="Why this goes into a closed period. The log keeps it.")
_EXPECT = Option(
    ["--expect"],
    type=IntRange(0, 2**62),
    metavar="POSITION",
    help="Refuse unless this posts what a dry run showed there.",
)

#: On the command line it is `audit sample`, which can also write the workpapers.
SAMPLE = Command(
    "audit/sample",
    "Draw a sample of the fees that have something due or charged. The same seed and position give the same one.",
    [
        _ACCOUNTS,
        Option(["--size"], type=IntRange(1, 10_000), default=25, show_default=True, help="How many fees."),
        Option(["--seed"], metavar="TEXT", help="Any number or word.  [default: a random one, which is shown]"),
        _FROM,
        _date("--through", "The last date shown."),
    ],
    method="audit_sample",
)

COMMANDS = (
    Command("settings", "Show the book's currency, time zone, strictness and firm.", [], whole_book=False),
    Command(
        "tariffs",
        "List each tariff's versions, and say each in sentences, with a worked year.",
        [
            Argument(["name"], required=False),
            Option(
                ["--lang"],
                type=Choice(["en", "ru"]),
                default="en",
                envvar="FEELEDGER_LANG",
                help="The language of the sentences.",
            ),
        ],
        whole_book=False,
    ),
    Command(
        "fees",
        "List each settlement: what is due, and what was charged.",
        [
            _ACCOUNTS,
            _FROM,
            _date("--through", "The last date shown."),
            Option(["--tariff"], metavar="NAME", help="What if: as if always on this tariff, recorded charges aside."),
            _REPLAY,
        ],
        by_account=True,
    ),
    Command(
        "explain",
        "Derive one fee step by step, from the posted events to the sum due.\n\n"
        "FEE is entry, management, trade, advisory, exit or success; DATE is its settlement date, as `fees` gives it.",
        [
            Argument(["account"]),
            Argument(["fee"]),
            Argument(["date"]),
            _flag("--days", "Add the day-by-day rows; in CSV and XLSX, give those instead."),
            Option(["--quote"], metavar="DATE", help="The fee is one that `quote --on DATE` gives."),
        ],
        whole_book=False,
    ),
    Command(
        "state",
        "Show value, period, retained success fee, HWM, INV and PnL at the end of a day.",
        [_ACCOUNTS, _date("--on", "The day.")],
        by_account=True,
    ),
    Command(
        "quote",
        "List the fees that would settle if the terms ended on a day.",
        [_ACCOUNTS, _date("--on", "The last day of the terms.")],
        by_account=True,
    ),
    Command(
        "leaving",
        "Say what leaving on a day would cost, and what would be paid out.",
        [Argument(["account"]), _date("--on", "The last day of the terms.")],
        whole_book=False,
    ),
    Command(
        "returns",
        "Show absolute, time-weighted and money-weighted returns, net and gross, in percent.",
        [
            _ACCOUNTS,
            Option(["--from", "from_"], metavar="DATE", help="The first day.  [default: the first deposit's]"),
            _date("--to", "The last day."),
            Option(["--by"], type=Choice(["month", "quarter", "year"]), help="One row for each."),
            _flag("--skip-first-day", "Start the time-weighted product on the second day."),
            _flag("--inflows-at-start", "Count a deposit from the start of its day."),
        ],
        by_account=True,
    ),
    Command(
        "screen",
        "List the valuations, flows, charges and rates that look wrong, with the likeliest mistake.",
        [
            _ACCOUNTS,
            _FROM,
            Option(["--through"], metavar="DATE", help="The last date shown."),
            _flag("--all", "Also show the suspicions that were reviewed."),
            _REPLAY,
        ],
        found=lambda suspicion: suspicion.reviewed_at is None,
    ),
    Command(
        "bill",
        "Post a charge for each fee that is due and not on record; hold the doubtful ones.",
        [
            _ACCOUNTS,
            Option(["--through"], required=True, metavar="DATE", help="Bill the settlements up to this date."),
            _flag("--allow-provisional", "Also bill fees that rest on carried values or rates."),
            _flag("--dry-run", "Show the bill, and post nothing."),
            Option(["--from", "from_"], metavar="DATE", help="Bill no settlement before this date."),
            _flag("--strict", "Hold every doubtful fee, as a strict book does."),
            _EXPECT,
            _LATE,
        ],
        writes=True,
        found=lambda bill: any(line.outcome not in ("provisional", "waiting") for line in bill.holds),
    ),
    Command(
        "verify",
        "Check what was charged against what was due, and say why they differ.",
        [
            _ACCOUNTS,
            _FROM,
            _date("--through", "The last date checked."),
            _REPLAY,
            _flag("--all", "Also show the findings that were reviewed."),
        ],
        by_account=True,
        found=lambda finding: not finding.reviewed_by,
    ),
    Command(
        "correct",
        "Post the refunds and extra charges that leave no wrong charge open.",
        [
            _ACCOUNTS,
            Option(["--through"], required=True, metavar="DATE", help="Correct the settlements up to this date."),
            _REASON,
            Option(["--on"], metavar="DATE", help="The day on which the money moves.  [default: today]"),
            _flag("--refunds-only", "Waive what an account would have to pay on balance."),
            _DRY_RUN,
            _EXPECT,
            _LATE,
        ],
        writes=True,
        found=lambda corrections: bool(corrections.left_open),
    ),
    Command(
        "waive",
        "Give up a fee, or a part of it.\n\nDATE is its settlement date, as `fees` gives it.",
        [
            Argument(["account"]),
            Argument(["fee"]),
            Argument(["date"]),
            _REASON,
            Option(["--amount"], metavar="SUM", help="How much to give up, with its VAT.  [default: all]"),
            _flag("--unpaid", "Give up no more than is owed and not charged, so that no refund falls due."),
            _DRY_RUN,
            _LATE,
        ],
        writes=True,
        whole_book=False,
    ),
    Command(
        "review",
        "Accept findings or suspicions, by the keys that `verify` and `screen` give.",
        [Argument(["keys"], nargs=-1, required=True, metavar="KEY..."), _REASON, _DRY_RUN],
        writes=True,
        whole_book=False,
    ),
    Command(
        "close",
        "Close the book through a day, so that its journal never changes; or list what stands in the way.",
        [
            Option(["--through"], required=True, metavar="DATE", help="The last day closed. It is before today."),
            Option(["--reason"], metavar="TEXT", help="Close in spite of what stands in the way. The log keeps it."),
            _DRY_RUN,
            _EXPECT,
        ],
        writes=True,
        found=lambda closing: not closing.closed,
        method="close_period",
    ),
    Command("closes", "List the closes in force. JSON and CSV add the balances that each kept.", [], whole_book=False),
    Command(
        "journal",
        "List the firm's double entry for its fees, with adjustments for closed periods.",
        [
            _ACCOUNTS,
            _FROM,
            _TO,
            _flag("--accruals", "Add what is earned at each month's end and has not settled."),
            Option(["--chart"], metavar="FILE", help="Name the accounts as this TOML chart does."),
        ],
        formats=("hledger",),
    ),
    Command(
        "revenue",
        "Sum what is due, waived, charged and outstanding.",
        [
            _ACCOUNTS,
            _FROM,
            _TO,
            Option(
                ["--by"],
                type=Choice(["month", "quarter", "year", "fee", "tariff", "strategy", "client", "account"]),
                multiple=True,
                help="One row for each.",
            ),
        ],
    ),
    Command(
        "changes",
        "List the fees that have moved since a position or time, and the events that moved them.",
        [
            _ACCOUNTS,
            Option(["--since"], required=True, metavar="POSITION|TIME", help="Compare with the book as known then."),
            _FROM,
            _date("--through", "The last date compared."),
        ],
        by_account=True,
    ),
)
