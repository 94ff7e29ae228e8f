"""The warning that a post reaches into a period that is already billed."""

from collections.abc import Iterator

from ledger.account import Account
from ledger.days import as_date
from ledger.events import AccountOpening, FeeCharge
from ledger.store.posting import Posting
from replay.view import View

# Telling which period a charge is for takes the account's schedule; past this many, they are only counted.
_EXAMINED = 50


def backdating_warnings(work: Posting) -> Iterator[str]:
    if not work.backdated:
        return
    then = View(work.ledger).at(work.before)
    advice = f"`feeledger changes --since {work.before}` shows which fees moved"
    found = sorted(work.backdated.items(), key=lambda item: item[1])
    for code, (day, id, place) in found[:_EXAMINED]:
        if code is None:
            yield f"{place}: {id} bears on {day}, and some accounts are billed for that day; {advice}"
        elif (history := then.outline(code)).of(AccountOpening):
            # Only a charge that names no period needs the valuations, for the dates of the 85% rule.
            named = all(charge.period_end for charge in history.of(FeeCharge))
            account = Account(history if named else then.history(code), then.reference, 0)
            billed = [key[1] for key, records in account.records.items() if FeeCharge in map(type, records)]
            if billed and day <= str(last := as_date(max(billed))):
                yield f"{place}: {id} bears on {day}, and account {code} is already billed through {last}; {advice}"
    if len(found) > _EXAMINED:
        yield f"{len(found) - _EXAMINED} more accounts have new events dated before their last charge; {advice}"
