"""Between events and what is stored. A topic decides how its payload is read, and what an absent field means."""

from collections.abc import Callable, Iterable, Sequence
from functools import cache
from typing import Any, cast

import msgspec
from eventsourcing.persistence import JSONTranscoder, Mapper, Notification, StoredEvent

from ledger import fees  # noqa: F401 - The methods bring the models of their terms.
from ledger.days import iso_date
from ledger.events import Event, Reversal, Valuation, canonical
from ledger.events.forms import form_named, form_of, forms_of
from ledger.events.history import Entry
from ledger.events.light import LightValuation
from ledger.phrases import phrase
from ledger.store.database import Database
from ledger.store.recorder import NewEvent
from ledger.store.stream_columns import Payloads

#: What `decode` raises for a topic or a payload that feeledger did not write.
UNREADABLE = (LookupError, ValueError, TypeError, ArithmeticError, AttributeError, msgspec.DecodeError)
_VALUATIONS = msgspec.json.Decoder(list[LightValuation])


class Pending(msgspec.Struct, frozen=True):
    """An event with its place in a stream, about to be appended."""

    originator_id: str
    originator_version: int
    event: Event
    source: str


def decode(topic: str, payload: str | bytes) -> Event:
    return _decoder(topic)(payload)


@cache
def _decoder(topic: str) -> Callable[[str | bytes], Event]:
    """A model upcasts as `eventsourcing` has it: by its `upcast_v1_v2` and so on, from the stored version up."""
    model, version = form_named(topic)[:2]
    validate: Callable[[str | bytes], Event] = model.model_validate_json
    names = (f"upcast_v{older}_v{older + 1}" for older in range(version, len(forms_of(model))))
    upcasts = [getattr(model, name) for name in names if hasattr(model, name)]

    def upcast(payload: str | bytes) -> Event:
        state = msgspec.json.decode(payload)
        for step in upcasts:
            step(state)
        return validate(msgspec.json.encode(state))

    return upcast if upcasts else validate


class EventMapper(Mapper[str]):
    """Stable topics and canonical payloads, in place of Python paths and a serializer's habits."""

    def __init__(self, database: Database) -> None:
        super().__init__(JSONTranscoder())
        self._database = database

    def to_stored_event(self, domain_event: Any) -> Any:
        """A `NewEvent` from a `Pending`."""
        stream, version, event, source = msgspec.structs.astuple(domain_event)
        reverses = event.reverses if type(event) is Reversal else None
        form, state, day = form_of(event), canonical.payload(event), iso_date(event.date)
        return NewEvent(stream, version, form.topic, state, event.id, day, reverses, source, form.format)

    def to_domain_event(self, stored_event: StoredEvent) -> Any:
        stored = cast(Notification, stored_event)
        (event,) = self.to_events([(stored.topic, stored.state)])
        return Entry(str(stored.originator_id), stored.originator_version, stored.id, event)

    def to_events(self, stored: Iterable[tuple[str, str | bytes]]) -> list[Event]:
        try:
            return [_decoder(topic)(payload) for topic, payload in stored]
        except UNREADABLE:
            raise self._database.damaged(phrase("a stored event cannot be read")) from None

    def to_valuations(self, payloads: Sequence[bytes]) -> list[LightValuation]:
        """From payloads of the first topic of valuations."""
        try:
            return _VALUATIONS.decode(b"[%b]" % b",".join(payloads))
        except UNREADABLE:
            raise self._database.damaged(phrase("a stored valuation cannot be read")) from None

    def for_replay(self, topics: Sequence[str | None], payloads: Sequence[str]) -> list[Event | LightValuation]:
        """The same, with each valuation as a `LightValuation`. A topic of None is the first of valuations."""
        return self.in_order(Payloads.of(topics, payloads))

    def in_order(self, payloads: Payloads) -> list[Event | LightValuation]:
        found = cast(list[Event | LightValuation], self.to_valuations([payloads.joined]))
        if len(found) != payloads.valuations:
            raise self._database.damaged(phrase("a stored valuation cannot be read"))
        events = self.to_events([other[1:] for other in payloads.others])
        for other, event in zip(payloads.others, events, strict=True):
            found.insert(other[0], LightValuation.of(event) if type(event) is Valuation else event)
        return found
