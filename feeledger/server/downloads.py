"""Replies that are files. Each is written whole before it is sent, so a failure cannot pass for a short file."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from datetime import date, datetime
from decimal import Decimal
from io import TextIOWrapper
from tempfile import SpooledTemporaryFile
from typing import IO
from urllib.parse import quote

from starlette.responses import Response, StreamingResponse

from feeledger.output import Flat
from feeledger.output.rows import write_rows
from feeledger.output.text import guarded

POSITION_HEADER = "Feeledger-Position"
MEDIA_TYPES = {
    "csv": "text/csv",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "jsonl": "application/x-ndjson",
    "hledger": "text/plain",
    "html": "text/html",
    "pdf": "application/pdf",
    "toml": "application/toml",
    "zip": "application/zip",
}
_IN_MEMORY = 4 * 2**20
_CHUNK = 2**18
_NAME_LENGTH = 120


def spool() -> IO[bytes]:
    """A temporary file that stays in memory while it is small."""
    return SpooledTemporaryFile(_IN_MEMORY)


def file_reply(name: str, ending: str, position: int, write: Callable[[IO[bytes]], object]) -> Response:
    with ExitStack() as stack:
        stream = stack.enter_context(spool())
        write(stream)
        stack.pop_all()
    file = re.sub(r"[^\w.-]+", "_", name)[:_NAME_LENGTH].lstrip(".") + f"-at-{position}.{ending}"
    plain = re.sub(r"[^\w.-]", "_", file, flags=re.ASCII)
    headers = {
        "Content-Disposition": f"attachment; filename=\"{plain}\"; filename*=UTF-8''{quote(file)}",
        "Content-Length": str(stream.seek(0, 2)),
        POSITION_HEADER: str(position),
    }
    return StreamingResponse(_chunks(stream), headers=headers, media_type=MEDIA_TYPES[ending])


def rows_reply(name: str, format: str, position: int, columns: Sequence[str], rows: Iterable[Flat]) -> Response:
    return file_reply(name, format, position, lambda stream: write_rows(format, stream, columns, rows))


def text_reply(name: str, ending: str, position: int, pieces: Iterable[str]) -> Response:
    def write(stream: IO[bytes]) -> None:
        for piece in pieces:  # `writelines` would keep all of a spool in memory until its end.
            stream.write(piece.encode())

    return file_reply(name, ending, position, write)


def sheet_reply(
    name: str, format: str, position: int, language: str, headings: Sequence[str], rows: Iterable[Flat]
) -> Response:
    """For people. Excel needs a mark to take a CSV for UTF-8, and in Russian it parts cells by semicolons."""
    if format != "csv":
        return rows_reply(name, format, position, headings, rows)
    russian = language == "ru"

    def write(stream: IO[bytes]) -> None:
        text = TextIOWrapper(stream, "utf-8-sig", "replace", newline="")
        writer = csv.writer(text, delimiter=";" if russian else ",")
        writer.writerow(map(guarded, headings))
        writer.writerows([_cell(row[heading], russian) for heading in headings] for row in rows)
        text.detach()

    return file_reply(name, format, position, write)


def _cell(value: object, russian: bool) -> str:
    if isinstance(value, date):
        day = f"{value:%d.%m.%Y}" if russian else f"{value:%Y-%m-%d}"
        return f"{day} {value:%H:%M:%S}" if isinstance(value, datetime) else day
    return guarded(value).replace(".", ",") if russian and isinstance(value, Decimal) else guarded(value)


def _chunks(stream: IO[bytes]) -> Iterator[bytes]:
    with stream:
        stream.seek(0)
        while chunk := stream.read(_CHUNK):
            yield chunk
