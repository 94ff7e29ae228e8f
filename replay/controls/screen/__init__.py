"""The screen for bad data: a right formula on a wrong valuation is a wrong fee. See docs/screening.md."""

from replay.controls.screen.question import BOOK_WIDE, of_account, screen
from replay.controls.screen.rates import of_book
from replay.controls.screen.suspicion import GRAVE, UNUSUAL, Suspicion

__all__ = ["BOOK_WIDE", "GRAVE", "UNUSUAL", "Suspicion", "of_account", "of_book", "screen"]
