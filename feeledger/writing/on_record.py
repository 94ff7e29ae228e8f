"""An account's charges and refunds, by the settlement that each is for, read as cheaply as they allow."""

from collections.abc import Mapping

from ledger.account.charges import Key
from ledger.account.schedule import Schedule
from ledger.events import AccountOpening, FeeCharge, FeeRecord, FeeRefund
from replay.view import View


def fees_on_record(view: View, code: str) -> Mapping[Key, list[FeeRecord]]:
    """Empty for an account that the view does not have."""
    outline = view.outline(code)
    if not outline.of(AccountOpening):
        return {}
    # Only a record that names no period needs the valuations, for the dates of the 85% rule.
    named = all(record.period_end for record in (*outline.of(FeeCharge), *outline.of(FeeRefund)))
    return Schedule(outline if named else view.history(code), view.reference, 0).records
