"""The API's parameters, under the command line's names. `Book` checks what they mean."""

from collections.abc import Iterable
from typing import Annotated, Any, Literal, TypeVar, get_origin

from pydantic import BaseModel, ConfigDict, Field, ValidationError
from pydantic_core import ErrorDetails

from ledger.errors import InputError, Problem, printable
from ledger.events import Fee
from ledger.events.parsing import suggestion

DEFAULT_LIMIT, LARGEST_LIMIT = 1_000, 10_000

_DATE: dict[str, Any] = {"format": "date"}
_MOMENT = "A position, or a time such as 2024-12-31T18:00:00Z"
_Accounts = Annotated[list[str], Field(description="May be repeated. Without it, the whole book.")]
_KnownAt = Annotated[str | None, Field(description=f"{_MOMENT}: see only what had been recorded by then.")]
_From = Annotated[str | None, Field(description="The first date.", json_schema_extra=_DATE)]
_Last = Annotated[str | None, Field(description="By default the latest valuation's date.", json_schema_extra=_DATE)]
_DryRun = Annotated[bool, Field(description="Check everything, and store nothing.")]
_Replay = Annotated[bool, Field(description="Replay the log even where projections could answer.")]


class Parameters(BaseModel):
    # A misspelt `known_at` or `dry_run` that was passed over would do the wrong thing in silence.
    model_config = ConfigDict(extra="forbid", alias_generator=lambda name: name.rstrip("_"))


class Listing(Parameters):
    account: _Accounts = []
    known_at: _KnownAt = None
    format: Literal["json", "jsonl", "csv", "xlsx"] = Field(
        default="json", description="JSON comes in pages. Any other is one file with the whole answer."
    )
    limit: int = Field(default=DEFAULT_LIMIT, ge=1, le=LARGEST_LIMIT, description="The most rows on a page.")


class ByAccount(Listing):
    cursor: str | None = Field(default=None, description="Where a page starts. Take it from `next`.")

    def options(self) -> dict[str, Any]:
        """The question's own keywords."""
        return self.model_dump(exclude=set(ByAccount.model_fields))


class Verify(ByAccount):
    from_: _From = None
    through: _Last = None
    replay: _Replay = False


class Fees(Verify):
    tariff: str | None = Field(default=None, description="What if: as if always on this tariff, charges aside.")


class OnDay(ByAccount):
    on: _Last = None


class Returns(ByAccount):
    from_: _From = None
    to: _Last = None
    by: Literal["month", "quarter", "year"] | None = Field(default=None, description="One row for each.")
    skip_first_day: bool = Field(default=False, description="Start the time-weighted product on the second day.")
    inflows_at_start: bool = Field(default=False, description="Count a deposit from the start of its day.")


class Changes(ByAccount):
    since: str = Field(description=f"{_MOMENT}: compare with the book as known then.")
    from_: _From = None
    through: _Last = None


class Log(Listing):
    after: int = Field(default=0, ge=0, le=2**62, description="Start after this position.")
    id: list[str] = Field(default=[], max_length=LARGEST_LIMIT, description="Only this event. May be repeated.")


class Explain(Parameters):
    account: str = Field(description="The account's code.")
    fee: Fee = Field(description="The kind of fee.")
    date: str = Field(description="The settlement date, as `fees` gives it.", json_schema_extra=_DATE)
    days: bool = Field(default=False, description="Add the day-by-day rows.")
    known_at: _KnownAt = None


class Events(Parameters):
    dry_run: _DryRun = False
    strict: bool = Field(default=False, description="Refuse likely mistakes, as a strict book does.")
    accept_warnings: bool = Field(default=False, description="Post likely mistakes, even to a strict book.")


class Billing(Parameters):
    account: _Accounts = []
    through: str = Field(description="Bill the settlements up to this date.", json_schema_extra=_DATE)
    allow_provisional: bool = Field(default=False, description="Also bill fees that rest on carried values or rates.")
    dry_run: _DryRun = False


_P = TypeVar("_P", bound=Parameters)


def read(model: type[_P], pairs: Iterable[tuple[str, Any]]) -> _P:
    """Raises `InputError` with every problem."""
    fields = {field.alias or name: field for name, field in model.model_fields.items()}
    given: dict[str, Any] = {}
    problems = []
    for name, value in pairs:
        if name not in fields:
            problems.append(Problem("", "is no parameter here", suggestion(name, fields), printable(name[:100])))
        elif get_origin(fields[name].annotation) is list:
            given.setdefault(name, []).extend(value if isinstance(value, list) else [value])
        elif given.setdefault(name, value) != value:
            problems.append(Problem("", "is given twice", "give it once", name))
    try:
        parameters = model.model_validate(given)
    except ValidationError as error:
        raise InputError([*problems, *map(_problem, error.errors())]) from None
    if problems:
        raise InputError(problems)
    return parameters


def _problem(error: ErrorDetails) -> Problem:
    name = str(error["loc"][0])
    if error["type"] == "missing":
        return Problem("", "is missing", "add it", name)
    return Problem("", "is not valid", error["msg"][0].lower() + error["msg"][1:], name, str(error["input"])[:200])
