"""Exact arithmetic, and the one rounding rule."""

from collections.abc import Callable
from decimal import ROUND_HALF_UP, Context, Decimal, localcontext
from functools import wraps
from typing import ParamSpec, TypeVar

ROUBLE = "RUB"
ZERO = Decimal(0)
ONE = Decimal(1)
HUNDRED = Decimal(100)
KOPECK = Decimal("0.01")

# An amount has at most 18 + 50 digits, so sums are exact, and the error of a division lies far
# below _NOISE, which in turn lies below the last digit of any input.
EXACT = Context(prec=120, rounding=ROUND_HALF_UP)
_NOISE = Decimal("1e-60")
_WIDE = Context(prec=400, rounding=ROUND_HALF_UP)

_P = ParamSpec("_P")
_R = TypeVar("_R")


def exactly(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Run a function in the ledger's own decimal context, whatever the caller's is."""

    @wraps(function)
    def in_context(*args: _P.args, **kwargs: _P.kwargs) -> _R:
        with localcontext(EXACT):
            return function(*args, **kwargs)

    return in_context


def denoised(value: Decimal) -> Decimal:
    """Shed the error of inexact division, so that an exact half, or an exact zero, is seen as one."""
    return _WIDE.quantize(value, _NOISE)


def rounded(value: Decimal, unit: Decimal = KOPECK) -> Decimal:
    """Half up, and never a negative zero."""
    result = _WIDE.quantize(_WIDE.quantize(value, _NOISE), unit)
    return result if result else result.copy_abs()


def as_percent(ratio: Decimal) -> Decimal:
    return rounded(_WIDE.multiply(ratio, HUNDRED), Decimal("0.000001"))


def plain(value: Decimal) -> str:
    """The one spelling of a number: no exponent, no trailing zeros."""
    text = format(value, "f")
    return text.rstrip("0").rstrip(".") if "." in text else text
