"""The `standard` method: a firm's own contract, put together from the terms that contracts commonly use."""

from ledger.account.method import Chart, Method
from ledger.fees.standard.sentences import example, in_sentences
from ledger.fees.standard.stretch import at_takeover, plan
from ledger.fees.standard.terms import StandardTerms
from ledger.phrases import named, phrase

METHOD = Method(
    name=named("standard", "standard"),
    terms=StandardTerms,
    plan=plan,
    at_takeover=at_takeover,
    checks=(),
    chart=Chart(phrase("Result against the losses and the hurdle"), phrase("Losses and the hurdle together")),
    sentences=in_sentences,
    example=example,
)
