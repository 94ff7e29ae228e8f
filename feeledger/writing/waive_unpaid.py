"""What it comes to when the firm gives up the unpaid parts of several fees, in one commit."""

import datetime as dt
from dataclasses import dataclass
from decimal import Decimal

from feeledger.writing.knock_on import in_brief
from feeledger.writing.waive import AccountWaivers, Waiving
from ledger.money import ZERO, exactly, rounded
from replay.view import View


@dataclass(frozen=True, slots=True)
class WaivedFee:
    """`amount` is given up now. It is 0 where nothing is unpaid, and None where the fee is blocked."""

    account: str
    fee: str
    date: dt.date
    due: Decimal | None
    charged: Decimal | None
    amount: Decimal | None


@dataclass(frozen=True, slots=True)
class Waivers:
    """`posted` counts the `fees` that have an amount, and `total` is their sum."""

    posted: int
    position: int
    dry_run: bool
    total: Decimal
    currency: str
    fees: tuple[WaivedFee, ...]
    warnings: tuple[str, ...] = ()


class WaivingMany(Waiving[Waivers]):
    @exactly
    def result(self, view: View, plans: list[AccountWaivers], dry_run: bool) -> Waivers:
        fees = tuple(WaivedFee(*each[:4], each.charged, each.amount) for plan in plans for each in plan.fees)
        amounts = [each.amount for each in fees if each.amount]
        head = len(amounts), view.position, dry_run, rounded(sum(amounts, ZERO)), view.settings.currency
        return Waivers(*head, fees, in_brief(warning for plan in plans for warning in plan.warnings))
