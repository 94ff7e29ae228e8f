"""The `hurdle` method: entry, management and trade fees, and a success fee above a base return."""

from ledger.account.method import Chart, Method
from ledger.fees.hurdle.checks import CHECKS
from ledger.fees.hurdle.sentences import example, in_sentences
from ledger.fees.hurdle.stretch import at_takeover, plan
from ledger.fees.hurdle.terms import HurdleTerms
from ledger.phrases import named, phrase

METHOD = Method(
    name=named("hurdle", "hurdle"),
    terms=HurdleTerms,
    plan=plan,
    at_takeover=at_takeover,
    checks=CHECKS,
    chart=Chart(phrase("Profit against the hurdle"), phrase("Base income at the hurdle rate")),
    sentences=in_sentences,
    example=example,
)
