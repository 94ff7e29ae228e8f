"""Tariffs as a person writes them, in TOML."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import fields
from datetime import date, datetime
from typing import IO, Any

from feeledger.readers.context import ReadContext
from feeledger.readers.options import ReadOptions
from feeledger.readers.text import limits
from feeledger.readers.text.dates import DateSurvey, read_day, timestamp_of
from feeledger.readers.text.decoding import head_of
from feeledger.readers.text.misread import Misread
from feeledger.readers.text.toml_text import parse_toml
from ledger.errors import Problem, refusal
from ledger.phrases import coded, phrase
from ledger.places import part_of, place_in_words
from ledger.posting.incoming import Incoming, Timestamp

_OF_THE_EVENT = ("type", "id", "date", "note", "tariff")
# A rate is in percent and never reaches a thousand, so its comma can only be decimal.
_PERCENT = re.compile(r"\s*([0-9]+)(?:[.,]([0-9]+))?\s*%\s*").fullmatch


def read_tariffs(file: IO[bytes], name: str, encoding: str, context: ReadContext) -> Iterator[Incoming]:
    """One tariff at the top of the file, or any number of them, each under `[[tariff]]`."""
    document = parse_toml(head_of(file, encoding, limits.TOML_BYTES + 1), name)
    if not document:
        raise refusal(name, coded("empty", "holds no tariff"), phrase("give `tariff`, `date`, `method` and the rates"))
    if document.keys() <= {each.name for each in fields(ReadOptions)}:
        raise refusal(
            name, coded("wrong_format", "is a profile, and holds no events"), phrase("pass it with --profile")
        )
    listed = document.get("tariff")
    if isinstance(listed, list | dict):
        if others := sorted(document.keys() - {"tariff"}):
            context.refuse(
                Problem(
                    name, coded("outside_a_tariff", "belongs to no tariff"), phrase("move it under [[tariff]]"), None, k
                )
                for k in others
            )
        entries = listed if isinstance(listed, list) else [listed]
    else:
        entries = [document]
    context.understood.append(
        phrase("{place}: tariffs in TOML, {count} in all", place=place_in_words(name), count=len(entries))
    )
    for number, entry in enumerate(entries, 1):
        written = entry.get("date") if isinstance(entry, dict) else None
        event = _event(entry)
        yield from context.events([(event, part_of(name, "tariff", number))], _timestamps(written, event))


def _timestamps(written: object, event: Any) -> tuple[Timestamp, ...]:
    with suppress(ValueError):  # The event's own check refuses such a date.
        if isinstance(written, str | datetime):
            return tuple(filter(None, [timestamp_of("date", str(written), date.fromisoformat(event["date"]))]))
    return ()


def _event(entry: Any) -> Any:
    if not isinstance(entry, dict):
        return entry
    if "name" in entry and "tariff" not in entry:
        entry["tariff"] = entry.pop("name")
    event = {"type": "tariff_terms"} | {key: entry.pop(key) for key in _OF_THE_EVENT if key in entry}
    event |= entry if "terms" in entry else {"terms": entry}
    event["terms"] = _without_percent_signs(event["terms"])
    day: object = event.get("date")
    if isinstance(day, datetime):
        event["date"] = str(day.date())
    elif isinstance(day, str):
        survey = DateSurvey()
        survey.see([day])
        with suppress(Misread):  # The event's own check then says how to write it.
            event["date"] = str(read_day(day, survey.order()))
    return event


def _without_percent_signs(value: Any, depth: int = 0) -> Any:
    if isinstance(value, dict) and depth < limits.NESTING:
        return {key: _without_percent_signs(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list) and depth < limits.NESTING:
        return [_without_percent_signs(item, depth + 1) for item in value]
    return f"{found[1]}.{found[2] or 0}" if isinstance(value, str) and (found := _PERCENT(value)) else value
