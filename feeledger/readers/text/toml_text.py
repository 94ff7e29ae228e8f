"""TOML, read with exact numbers and within the limits."""

import re
import tomllib
from decimal import Decimal
from typing import Any

from feeledger.readers.text import limits
from ledger.errors import printable, refusal
from ledger.phrases import coded, phrase

# tomllib takes time and memory by the square of a dotted key's length.
_LONG_KEY = re.compile(
    rf"""(?:^|[{{,])[ \t\[]*+(?:(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+\.[ \t]*+){{{limits.NESTING}}}""", re.M
)


def parse_toml(text: str, name: str) -> dict[str, Any]:
    if len(text) > limits.TOML_BYTES:
        raise refusal(name, coded("too_large", "is larger than 1 MiB, the limit for TOML"), phrase("split it"))
    text = text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
    try:
        if _LONG_KEY.search(text):
            raise RecursionError
        return tomllib.loads(text, parse_float=Decimal)
    except RecursionError:
        raise refusal(
            name, coded("too_deep", "is nested more than {limit} deep", limit=limits.NESTING), phrase("flatten it")
        ) from None
    except (ValueError, ArithmeticError) as error:
        remedy = phrase('write `name = value`, with text in "quotes", numbers as 1.5 and dates as 2024-12-31')
        raise refusal(
            name, coded("not_toml", "is not TOML ({detail})", detail=printable(str(error)[:200])), remedy
        ) from None
