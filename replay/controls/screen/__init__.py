"""The screen for bad data: a right formula on a wrong valuation is a wrong fee. See docs/screening.md."""

from replay.controls.screen.crowds import Crowd, Tally
from replay.controls.screen.limits import VALUATIONS_AFTER, VALUATIONS_BEFORE
from replay.controls.screen.question import BOOK_WIDE, of_account, screen
from replay.controls.screen.rates import of_book
from replay.controls.screen.resting import Rest, at_rest
from replay.controls.screen.suspicion import GRAVE, UNUSUAL, Suspicion

__all__ = [
    "BOOK_WIDE",
    "GRAVE",
    "UNUSUAL",
    "VALUATIONS_AFTER",
    "VALUATIONS_BEFORE",
    "Crowd",
    "Rest",
    "Suspicion",
    "Tally",
    "at_rest",
    "of_account",
    "of_book",
    "screen",
]
