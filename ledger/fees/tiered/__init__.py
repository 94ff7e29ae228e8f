"""The `tiered` method: a monthly management fee, and a success fee in marginal tiers of the return."""

from ledger.account.method import Chart, Method
from ledger.fees.tiered.sentences import example, in_sentences
from ledger.fees.tiered.stretch import at_takeover, plan
from ledger.fees.tiered.terms import TieredTerms
from ledger.phrases import named, phrase

METHOD = Method(
    name=named("tiered", "tiered"),
    terms=TieredTerms,
    plan=plan,
    at_takeover=at_takeover,
    checks=(),
    chart=Chart(phrase("Profit against the tiers"), phrase("Top of tier {number}")),
    sentences=in_sentences,
    example=example,
)
