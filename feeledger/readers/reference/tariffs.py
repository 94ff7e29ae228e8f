"""Tariffs as a person writes them, in TOML."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import fields
from datetime import date, datetime
from typing import IO, Any

from feeledger.readers.context import ReadContext
from feeledger.readers.options import ReadOptions
from feeledger.readers.text import limits
from feeledger.readers.text.dates import order_of, read_day, timestamp_of
from feeledger.readers.text.decoding import head_of
from feeledger.readers.text.misread import Misread
from feeledger.readers.text.toml_text import parse_toml
from ledger.errors import Problem, printable, refusal
from ledger.events.term_names import Path, blocks_of
from ledger.phrases import Phrase, coded, phrase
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
            cause = coded("outside_a_tariff", "belongs to no tariff")
            context.refuse(Problem(name, cause, _put_under_a_tariff(key, document[key]), None, key) for key in others)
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


def _put_under_a_tariff(key: str, value: object) -> Phrase:
    if isinstance(value, dict):
        return phrase("title the block [tariff.{block}]", block=printable(key[:60]))
    return phrase("move it under [[tariff]]")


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
    if isinstance(terms := event["terms"], dict):
        event["terms"] = _without_percent_signs(terms, blocks_of(terms.get("method")))
    day: object = event.get("date")
    if isinstance(day, datetime):
        event["date"] = str(day.date())
    elif isinstance(day, str):
        with suppress(Misread):  # The event's own check then says how to write it.
            event["date"] = str(read_day(day, order_of(day)))
    return event


def _without_percent_signs(value: Any, blocks: Mapping[Path, type], path: Path = (), depth: int = 0) -> Any:
    """A sum keeps its sign, and is then refused: a minimum of "1%" is not one of 1.00."""
    if isinstance(value, dict) and depth < limits.NESTING:
        sums = getattr(blocks.get(path), "sums", ())
        return {
            key: item if key in sums else _without_percent_signs(item, blocks, (*path, key), depth + 1)
            for key, item in value.items()
        }
    if isinstance(value, list) and depth < limits.NESTING:
        return [_without_percent_signs(item, blocks, path, depth + 1) for item in value]
    return f"{found[1]}.{found[2] or 0}" if isinstance(value, str) and (found := _PERCENT(value)) else value
