"""What every event has, and the list of their types, which a class joins by being defined."""

from collections.abc import Hashable
from datetime import date as CalendarDate
from typing import Any, ClassVar

from ledger.events.fields import Date, Frozen, Name, Text
from ledger.rights import OpenTo

EVENT_TYPES: dict[str, "type[Event]"] = {}


class Event(Frozen):
    #: It may change what an account is on, or whose it is.
    reshapes: ClassVar[bool] = False
    may_follow_closing: ClassVar[bool] = False
    #: Whether a feeder may post it, and a limited reader's log shows it. Each type says so itself, and no base class.
    open_to: ClassVar[OpenTo] = ()
    #: The class attributes that each type of this kind must set.
    required_of_each: ClassVar[tuple[str, ...]] = ()

    type: str
    id: Name
    date: Date
    note: Text = ""

    @classmethod
    def __pydantic_init_subclass__(cls, **keywords: Any) -> None:
        if not (field := cls.model_fields["type"]).is_required():
            if lacking := [name for name in cls.required_of_each if not hasattr(cls, name)]:
                raise TypeError(f"the event {field.default} must set {' and '.join(lacking)}")
            if EVENT_TYPES.setdefault(field.default, cls) is not cls:
                raise TypeError(f"two classes define the event {field.default}")

    def owner(self) -> str | None:
        """The code of its account; None for an event of the whole book."""
        return None

    def subject(self) -> Hashable | None:
        """Of two events of one stream with the same subject, the one posted later restates the other."""
        return None

    def bears_from(self) -> CalendarDate | None:
        """The earliest date whose fees it moves; None where only other events can tell.

        It may yet end a period on the day before that, as a large withdrawal or a change of method does.
        """
        return self.date
