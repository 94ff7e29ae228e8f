"""Answers as tables, JSON, CSV and workbooks."""

from collections.abc import Mapping
from typing import Any

FORMATS = ("table", "json", "jsonl", "csv", "xlsx")
TABLE_ROWS_MEASURED = 5_000

Flat = Mapping[str, Any]
