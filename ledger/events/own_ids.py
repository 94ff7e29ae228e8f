"""How the ids of the events that feeledger itself posts begin. Stored books depend on them."""

BILLED, CORRECTED = "bill:", "correct:"
#: A charge or a refund with such an id is owed; nothing says yet that the money has moved.
NOT_DEBITED = (BILLED, CORRECTED)
OWN_IDS = (*NOT_DEBITED, "waive:", "review:", "close:")
