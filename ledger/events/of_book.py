"""The events of the whole book."""

from collections.abc import Hashable
from datetime import date as CalendarDate
from typing import ClassVar, Literal, Self

from pydantic import field_validator, model_validator

from ledger.events.event import Event
from ledger.events.fields import Amount, Currency, Date, Flag, Name, Text, TimeZone, refuse
from ledger.events.terms import AnyTerms
from ledger.money import ROUBLE
from ledger.phrases import named

named("event:fx_rate", "exchange rate")
named("field:holidays", "days off")
named("field:workdays", "working weekend days")
named("field:details", "firm's details")


class TariffTerms(Event):
    type: Literal["tariff_terms"] = "tariff_terms"
    tariff: Name
    terms: AnyTerms

    def subject(self) -> Hashable:
        return self.type, self.tariff, self.date


class Calendar(Event):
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
                        f"{day} is not in {self.date.year}",
                        "give each year a whole calendar: it replaces the one in force",
                        field,
                    )
                if (day.weekday() > 4) != weekend:
                    allowed = "Saturdays and Sundays" if weekend else "Mondays to Fridays"
                    refuse(f"{day} is a {day:%A}", f"list only {allowed} here", field)
        return self

    def subject(self) -> Hashable:
        return self.type, self.date.year

    def bears_from(self) -> None:
        return None


class FxRate(Event):
    type: Literal["fx_rate"] = "fx_rate"
    currency: Currency
    rate: Amount

    @model_validator(mode="after")
    def _is_foreign(self) -> Self:
        if self.currency == ROUBLE:
            refuse("the rouble has no rate", "give the foreign currency that the rate is for", "currency")
        return self

    def subject(self) -> Hashable:
        return self.type, self.currency, self.date


class BookSettings(Event):
    """Each field that is given holds for the whole book, until an event of a later date gives another."""

    type: Literal["book_settings"] = "book_settings"
    time_zone: TimeZone | None = None
    strict: Flag | None = None
    firm: Name | None = None
    details: Text | None = None

    @field_validator("details")
    @classmethod
    def _says_something(cls, details: str | None) -> str | None:
        if details == "":  # In a table that is an absent field, so the log would not post back.
            refuse("is empty", "give the text, or a dash for none")
        return details


class Reversal(Event):
    reshapes: ClassVar[bool] = True
    may_follow_closing: ClassVar[bool] = True

    type: Literal["reversal"] = "reversal"
    reverses: Name
    reason: Text

    @model_validator(mode="after")
    def _has_a_reason(self) -> Self:
        if not self.reason.strip():
            refuse("is empty", "say why the event is void", "reason")
        return self

    def bears_from(self) -> None:
        return None
