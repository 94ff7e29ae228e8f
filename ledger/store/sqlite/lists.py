"""Long `IN` lists on a SQLite that takes few variables in a statement: 999, before version 3.32."""

import json
import re
import sqlite3
from collections.abc import Sequence
from typing import Any

_LIST = re.compile(r"(?<=\bIN )\((\?(?:, \?)+)\)")


def execute_within_limit(cursor: sqlite3.Cursor, statement: str, values: Sequence[Any], context: object) -> bool:
    """SQLAlchemy's `do_execute` hook: run a statement that has too many variables with each list as one."""
    if len(values) <= cursor.connection.getlimit(sqlite3.SQLITE_LIMIT_VARIABLE_NUMBER):
        return False
    if statement.count("?") != len(values):  # A question mark in quotes would put the values out of step.
        return False
    pieces, packed, start = _LIST.split(statement), list[Any](), 0
    for number, piece in enumerate(pieces):
        some = values[start : start + piece.count("?")]
        start += len(some)
        if number % 2:
            pieces[number] = "(SELECT value FROM json_each(?))"
            packed.append(json.dumps(some, ensure_ascii=False))
        else:
            packed += some
    cursor.execute("".join(pieces), packed)
    return True
