"""Dates and numbers as people type them."""

import re
from datetime import date
from decimal import Decimal

from feeledger.book.arguments import checked
from ledger.errors import InputError, Problem
from ledger.events.fields import read_date, read_number
from ledger.phrases import coded, phrase

_DOTTED = re.compile(r"([0-9]{1,2})\.([0-9]{1,2})\.([0-9]{4})").fullmatch
_ISO = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}").fullmatch
_SPACED = re.compile(r"-?(?:[0-9]{1,3}(?:\s[0-9]{3})+|[0-9]+)(?:[.,][0-9]+)?").fullmatch
_WITH_COMMAS = re.compile(r"-?[0-9]{1,3}(?:(?:,[0-9]{3})+\.[0-9]+|(?:,[0-9]{3}){2,})").fullmatch
_EITHER = re.compile(r"-?[1-9][0-9]{0,2}([.,])[0-9]{3}").fullmatch


def typed_date(text: str, name: str) -> date:
    """31.12.2024 or 2024-12-31. `name` is the field's, for the refusal."""
    if found := _DOTTED(text):
        text = f"{found[3]}-{found[2]:0>2}-{found[1]:0>2}"
    elif not _ISO(text):
        remedy = phrase("write it as 31.12.2024 or 2024-12-31")
        raise InputError([Problem("", coded("not_a_date", "is not a date"), remedy, name, text)])
    return checked(read_date, text, name)


def typed_number(text: str, name: str, language: str) -> Decimal:
    """1 200,50, 1200.50 or 1,200.50. A mark that may part thousands for this reader is not guessed at."""
    plain = text.replace("\N{MINUS SIGN}", "-")
    if (found := _EITHER(plain)) and found[1] != ("," if language == "ru" else "."):
        cause = coded("ambiguous_number", "may be a fraction or thousands")
    elif _WITH_COMMAS(plain):
        return checked(read_number, plain.replace(",", ""), name)
    elif _SPACED(plain):
        return checked(read_number, "".join(plain.split()).replace(",", "."), name)
    else:
        cause = coded("not_a_number", "is not a number")
    raise InputError([Problem("", cause, phrase("write it as 1200 or 1200.50"), name, text)])
