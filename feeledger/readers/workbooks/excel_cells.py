"""Excel keeps a date as a number, and only the cell's format tells which it is."""

from decimal import Decimal
from functools import lru_cache

from openpyxl.styles.numbers import is_date_format, is_timedelta_format
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel

from feeledger.readers.tables.sheet import cell_of, error_cell


def number_or_day(value: float | Decimal, pattern: str, from_1904: bool) -> str:
    """By the rules that an XLSX cell is read by."""
    is_date, is_span = _shows_time(pattern)
    if not is_date:
        return cell_of(value, pattern)
    try:
        return cell_of(from_excel(float(value), MAC_EPOCH if from_1904 else WINDOWS_EPOCH, is_span), pattern)
    except (OverflowError, ValueError):
        return error_cell("#VALUE!")


@lru_cache(maxsize=256)
def _shows_time(pattern: str) -> tuple[bool, bool]:
    return is_date_format(pattern), is_timedelta_format(pattern)
