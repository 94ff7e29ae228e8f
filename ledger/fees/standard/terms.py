"""The terms of `standard`: a block for each fee. Rates are in percent, and sums in the account's currency."""

from decimal import Decimal
from itertools import pairwise
from typing import Annotated, ClassVar, Literal, NoReturn, Self

from pydantic import BeforeValidator, ConfigDict, Field, PlainValidator, model_validator

from ledger.events.fields import Amount, Balance, Count, Flag, Frozen, Name, Percent, read_percentage, refuse
from ledger.events.terms import Terms
from ledger.fees.steps import require_rising_bounds
from ledger.money import ZERO
from ledger.phrases import Phrase, coded, named, phrase

MONTHS = {"month": 1, "quarter": 3, "year": 12}
Every = Literal["quarter", "month", "year"]
Base = Literal["daily", "start", "end", "mean", "invested"]


def _days_as_text(value: object) -> object:
    """A contract says 365, and so a file may give it with no quotes."""
    is_a_number = type(value) is int or (type(value) is Decimal and value.is_finite())
    return next((str(days) for days in (365, 360) if is_a_number and value == days), value)


def _catch_up(value: object) -> Decimal | str:
    if isinstance(value, bool) or (isinstance(value, str) and value[:1].isalpha() and value != "soft"):
        refuse(coded("not_allowed", "is not allowed"), phrase("give a share in percent, such as 100, or 'soft'"))
    return "soft" if value == "soft" else read_percentage(value)


DayCount = Annotated[Literal["actual", "365", "360", "period"], BeforeValidator(_days_as_text)]
CatchUp = Annotated[Decimal | Literal["soft"], PlainValidator(_catch_up)]

for _code, _words in {
    "calendar": "calendar periods",
    "opening": "the account's opening",
    "actual": "actual days of each year",
    "365": "a year of 365 days",
    "360": "a year of 360 days",
    "period": "equal periods",
    "daily": "the mean daily value",
    "start": "the opening value",
    "end": "the closing value",
    "mean": "the mean of the opening and closing values",
    "invested": "the sum invested",
    "capital": "the capital",
    "mark": "the high-water mark",
    "after_fee": "after the success fee",
    "before_fee": "before the success fee",
    "nothing": "nothing happens",
    "settle": "the fee settles",
    "scale": "the fee settles, and losses shrink in proportion",
    "account": "the account",
    "deposit": "each deposit",
    "soft": "in full, at once",
}.items():
    named(f"choice:{_code}", _words)


def _idle(term: str, remedy: Phrase) -> NoReturn:
    refuse(coded("term_without_effect", "has no effect here"), remedy, term)


def _contradicts(term: str, other: str, remedy: Phrase) -> NoReturn:
    refuse(coded("contradictory_terms", "contradicts `{other}`", other=other), remedy, term)


class Band(Frozen):
    model_config = ConfigDict(title=phrase("band {number}"))
    sums: ClassVar[frozenset[str]] = frozenset({"up_to"})

    up_to: Amount | None = Field(default=None, title=phrase("up to the sum of"))
    rate: Percent


class Scale(Frozen):
    """A rate, or bands of rates, on a sum."""

    sums: ClassVar[frozenset[str]] = frozenset({"minimum", "fixed"})

    rate: Percent | None = None
    bands: tuple[Band, ...] = Field(default=(), max_length=50)
    cliff: Flag = Field(default=False, title=phrase("one band's rate on the whole sum"))
    minimum: Balance = ZERO

    @property
    def floor(self) -> Decimal:
        """The most that is charged whatever the sum is."""
        return self.minimum

    @property
    def highest(self) -> Decimal:
        """Above 0 if anything can be charged."""
        return max(self.floor, self.rate or ZERO, *(band.rate for band in self.bands))

    @model_validator(mode="after")
    def _is_one_scale(self) -> Self:
        if self.rate is not None and self.bands:
            _contradicts("rate", "bands", phrase("give one rate, or bands of rates, but not both"))
        if self.rate is None and not self.bands and not self.floor:
            refuse(
                coded("missing", "is missing"), phrase("give `rate` or `bands`; a rate of 0 charges nothing"), "rate"
            )
        if self.cliff and not self.bands:
            _idle("cliff", phrase("give `bands`, or leave it out"))
        require_rising_bounds(self.bands, "bands")
        return self


class Periodic(Frozen):
    every: Every = Field(default="quarter", title=phrase("settles every"))
    anchor: Literal["calendar", "opening"] = Field(default="calendar", title=phrase("periods follow"))
    day_count: DayCount = "actual"


class Entry(Scale):
    pass


class Management(Periodic, Scale):
    minimum: Balance = Field(default=ZERO, title=phrase("yearly minimum"))
    fixed: Balance = Field(default=ZERO, title=phrase("fixed yearly sum"))
    base: Base = Field(default="daily", title=phrase("charged on"))
    prorate_flows: Flag = Field(default=False, title=phrase("flows count for their days"))

    @property
    def floor(self) -> Decimal:
        return max(self.minimum, self.fixed)

    @model_validator(mode="after")
    def _prorates_a_single_value(self) -> Self:
        if self.prorate_flows and self.base in ("daily", "invested"):
            _idle("prorate_flows", phrase("a daily `base` already counts each flow for its days; leave it out"))
        return self


class Success(Periodic):
    every: Every = Field(default="year", title=phrase("settles every"))
    rate: Percent
    gross: Flag = Field(default=False, title=phrase("on the result before other fees"))
    hurdle: Balance = Field(default=ZERO, title=phrase("hurdle rate"))
    benchmark: Name | None = None
    relative: Flag = Field(default=False, title=phrase("also on a loss smaller than the index's"))
    hurdle_on: Literal["capital", "mark"] = Field(default="capital", title=phrase("the hurdle accrues on"))
    catch_up: CatchUp = Field(default=ZERO, title=phrase("catch-up"))
    cap: Balance | None = Field(default=None, title=phrase("yearly cap"))
    carry_hurdle: Flag = Field(default=False, title=phrase("an unmet hurdle carries over"))
    mark: Literal["after_fee", "before_fee"] = Field(default="after_fee", title=phrase("the mark is set"))
    loss_periods: Count | None = Field(default=None, title=phrase("periods that a loss counts for"))
    on_withdrawal: Literal["nothing", "settle", "scale"] = Field(default="nothing", title=phrase("on a withdrawal"))

    @model_validator(mode="after")
    def _has_its_hurdle(self) -> Self:
        if self.relative and not self.benchmark:
            _idle("relative", phrase("name the index as `benchmark`, or leave it out"))
        needing = {"catch_up": self.catch_up, "carry_hurdle": self.carry_hurdle, "hurdle_on": self.hurdle_on == "mark"}
        for term in (term for term, given in needing.items() if given and not (self.hurdle or self.benchmark)):
            _idle(term, phrase("give a `hurdle` or a `benchmark`, or leave it out"))
        if self.catch_up != "soft" and 0 < self.catch_up < self.rate:
            _contradicts("catch_up", "rate", phrase("give a share above the rate, such as 100, or leave it out"))
        return self


class ExitStep(Frozen):
    model_config = ConfigDict(title=phrase("step {number}"))

    months: Count | None = Field(default=None, title=phrase("before so many months"))
    days: Count | None = Field(default=None, title=phrase("before so many days"))
    rate: Percent

    @model_validator(mode="after")
    def _has_one_length(self) -> Self:
        if self.months is not None and self.days is not None:
            _contradicts("days", "months", phrase("give the step's end in months or in days"))
        if not (self.months or self.days):
            refuse(coded("missing", "is missing"), phrase("give `months` or `days`, above 0"), "months")
        return self


class Exit(Frozen):
    steps: tuple[ExitStep, ...] = Field(min_length=1, max_length=50)
    age_of: Literal["account", "deposit"] = Field(default="account", title=phrase("by the age of"))

    @model_validator(mode="after")
    def _steps_lengthen(self) -> Self:
        days = [step.days or Decimal(step.months or 0) * 365 / 12 for step in self.steps]
        if any(earlier >= later for earlier, later in pairwise(days)):
            cause = coded("bounds_do_not_rise", "have bounds that do not rise")
            refuse(cause, phrase("list the steps from the shortest time to the longest"), "steps")
        return self


class StandardTerms(Terms):
    method: Literal["standard"] = "standard"
    entry: Entry | None = Field(default=None, title=phrase("entry fee"))
    management: Management | None = Field(default=None, title=phrase("management fee"))
    exit: Exit | None = Field(default=None, title=phrase("exit fee"))
    success: Success | None = Field(default=None, title=phrase("success fee"))
    vat: Percent = Field(default=ZERO, title=phrase("VAT"))
    invoiced: Flag = Field(default=False, title=phrase("paid by invoice"))

    @model_validator(mode="after")
    def _has_a_fee(self) -> Self:
        for term in ("vat", "invoiced") if not (self.entry or self.management or self.exit or self.success) else ():
            if getattr(self, term):
                _idle(term, phrase("add a block for a fee (entry, management, exit or success), or leave it out"))
        return self

    def charges(self, fee: str) -> bool:
        return getattr(self, fee, None) is not None

    def is_invoiced(self) -> bool:
        return self.invoiced

    def indices(self) -> tuple[str, ...]:
        return (self.success.benchmark,) if self.success and self.success.benchmark else ()
