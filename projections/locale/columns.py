"""The columns of the answers, and the codes in them, as a person reads them."""

from ledger.phrases import Phrase, name_of, phrase

HEADINGS: dict[str, Phrase] = {
    "absolute_gross": phrase("Gross result"),
    "absolute_net": phrase("Net result"),
    "absorbed": phrase("Absorbed"),
    "account": phrase("Account"),
    "accounts": phrase("Accounts"),
    "after": phrase("After"),
    "amount": phrase("Amount"),
    "average_nav": phrase("Average value"),
    "balance": phrase("Balance"),
    "before": phrase("Before"),
    "cagr_gross": phrase("Gross a year, %"),
    "cagr_net": phrase("Net a year, %"),
    "cause": phrase("Cause"),
    "charged": phrase("Charged"),
    "client": phrase("Client"),
    "created_at": phrase("Created"),
    "credit": phrase("Credit"),
    "currency": phrase("Currency"),
    "date": phrase("Date"),
    "debit": phrase("Debit"),
    "detail": phrase("Details"),
    "difference": phrase("Difference"),
    "due": phrase("Due"),
    "entry": phrase("Entry"),
    "events": phrase("Events"),
    "fee": phrase("Fee"),
    "fields": phrase("Fields"),
    "file": phrase("File"),
    "finding": phrase("Finding"),
    "from": phrase("From"),
    "grade": phrase("Grade"),
    "id": phrase("Event"),
    "key": phrase("Key"),
    "kind": phrase("Kind"),
    "method": phrase("Method"),
    "money_weighted": phrase("Money-weighted, % a year"),
    "month": phrase("Month"),
    "name": phrase("Name"),
    "net": phrase("On balance"),
    "obstacle": phrase("In the way"),
    "on": phrase("As of"),
    "outcome": phrase("Outcome"),
    "outstanding": phrase("Outstanding"),
    "owed": phrase("Owed"),
    "period_end": phrase("For the date"),
    "period_start": phrase("Period from"),
    "position": phrase("Position"),
    "posted_by": phrase("Posted by"),
    "quarter": phrase("Quarter"),
    "reason": phrase("Reason"),
    "recorded_at": phrase("Recorded"),
    "retained_success_fee": phrase("Retained success fee"),
    "review_reason": phrase("Why accepted"),
    "reviewed_at": phrase("Accepted at"),
    "reviewed_by": phrase("Accepted by"),
    "revoked_at": phrase("Revoked"),
    "role": phrase("Role"),
    "status": phrase("Status"),
    "strategy": phrase("Strategy"),
    "suspicion": phrase("Suspicion"),
    "tariff": phrase("Tariff"),
    "through": phrase("Through"),
    "to": phrase("To"),
    "twr_gross": phrase("Gross, %"),
    "twr_net": phrase("Net, %"),
    "type": phrase("Type"),
    "value": phrase("Value"),
    "vat": phrase("Of which VAT"),
    "waived": phrase("Waived"),
    "warnings": phrase("Warnings"),
    "what": phrase("Finding"),
    "year": phrase("Year"),
}
#: The columns that hold a code, with the kind of name that it has.
_CODES = dict.fromkeys(("fee", "method", "cause", "status", "finding", "outcome", "obstacle", "what"), "")
_CODES |= {"suspicion": "", "grade": "", "type": "event:"}


def heading_of(column: str) -> str:
    """One that has no words of its own goes by the name of the event's field, or else keeps its own."""
    return HEADINGS.get(column) or name_of(f"field:{column}")


def in_words(column: str, value: object) -> object:
    is_code = column in _CODES and type(value) is str
    return name_of(f"{_CODES[column]}{value}") if is_code else value
