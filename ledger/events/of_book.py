"""The events of the whole book."""

from collections.abc import Hashable
from datetime import date as CalendarDate
from typing import ClassVar, Literal, Self

from pydantic import field_validator, model_validator

from ledger.events.event import Event
from ledger.events.fields import Amount, BookCurrency, Currency, Date, Flag, Name, Text, TimeZone, refuse
from ledger.events.terms import AnyTerms
from ledger.phrases import coded, named, phrase
from ledger.rights import FED_AND_SHOWN, SHOWN

named("event:fx_rate", "exchange rate")
named("field:holidays", "days off")
named("field:workdays", "working weekend days")
named("field:details", "firm's details")

_WEEKDAYS = (
    phrase("Monday"),
    phrase("Tuesday"),
    phrase("Wednesday"),
    phrase("Thursday"),
    phrase("Friday"),
    phrase("Saturday"),
    phrase("Sunday"),
)
_ONLY_WEEKENDS = phrase("list only Saturdays and Sundays here")
_ONLY_WEEKDAYS = phrase("list only Mondays to Fridays here")


class TariffTerms(Event):
    open_to = SHOWN

    type: Literal["tariff_terms"] = "tariff_terms"
    tariff: Name
    terms: AnyTerms

    def subject(self) -> Hashable:
        return self.type, self.tariff, self.date


class Calendar(Event):
    open_to = FED_AND_SHOWN

    type: Literal["calendar"] = "calendar"
    holidays: tuple[Date, ...] = ()
    workdays: tuple[Date, ...] = ()

    @field_validator("holidays", "workdays")
    @classmethod
    def _as_a_set(cls, days: tuple[CalendarDate, ...]) -> tuple[CalendarDate, ...]:
        return tuple(sorted(set(days)))

    @model_validator(mode="after")
    def _days_fit(self) -> Self:
        for field, days, weekend in (("holidays", self.holidays, False), ("workdays", self.workdays, True)):
            for day in days:
                if day.year != self.date.year:
                    refuse(
                        coded("day_of_another_year", "{day} is not in {year}", day=day, year=self.date.year),
                        phrase("give each year a whole calendar: it replaces the one in force"),
                        field,
                    )
                if (day.weekday() > 4) != weekend:
                    cause = coded("wrong_weekday", "{day} is a {weekday}", day=day, weekday=_WEEKDAYS[day.weekday()])
                    refuse(cause, _ONLY_WEEKENDS if weekend else _ONLY_WEEKDAYS, field)
        return self

    def subject(self) -> Hashable:
        return self.type, self.date.year

    def bears_from(self) -> None:
        return None


class FxRate(Event):
    open_to = FED_AND_SHOWN

    type: Literal["fx_rate"] = "fx_rate"
    currency: Currency
    rate: Amount

    def subject(self) -> Hashable:
        return self.type, self.currency, self.date


class IndexValue(Event):
    open_to = FED_AND_SHOWN

    type: Literal["index_value"] = "index_value"
    index: Name
    value: Amount

    def subject(self) -> Hashable:
        return self.type, self.index, self.date


class BookSettings(Event):
    """Each field that is given holds for the whole book, until an event of a later date gives another."""

    open_to = SHOWN

    type: Literal["book_settings"] = "book_settings"
    time_zone: TimeZone | None = None
    strict: Flag | None = None
    firm: Name | None = None
    details: Text | None = None
    currency: BookCurrency | None = None

    @field_validator("details")
    @classmethod
    def _says_something(cls, details: str | None) -> str | None:
        if details == "":  # In a table that is an absent field, so the log would not post back.
            refuse(coded("empty", "is empty"), phrase("give the text, or a dash for none"))
        return details


class Reversal(Event):
    reshapes: ClassVar[bool] = True
    may_follow_closing: ClassVar[bool] = True
    open_to = FED_AND_SHOWN

    type: Literal["reversal"] = "reversal"
    reverses: Name
    reason: Text

    @model_validator(mode="after")
    def _has_a_reason(self) -> Self:
        if not self.reason.strip():
            refuse(coded("empty", "is empty"), phrase("say why the event is void"), "reason")
        return self

    def bears_from(self) -> None:
        return None
