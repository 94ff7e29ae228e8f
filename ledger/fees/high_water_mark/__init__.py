"""The `high_water_mark` method: a monthly advisory fee, and a success fee above a mark that earns a minimum return."""

from ledger.account.method import Chart, Method
from ledger.fees.high_water_mark.checks import CHECKS
from ledger.fees.high_water_mark.product import at_takeover, plan
from ledger.fees.high_water_mark.sentences import example, in_sentences
from ledger.fees.high_water_mark.terms import HighWaterMarkTerms
from ledger.phrases import named, phrase

METHOD = Method(
    name=named("high_water_mark", "high-water mark"),
    terms=HighWaterMarkTerms,
    plan=plan,
    at_takeover=at_takeover,
    checks=CHECKS,
    chart=Chart(phrase("Profit against the high-water mark"), phrase("High-water mark")),
    sentences=in_sentences,
    example=example,
    spread_for_tax=("success", "advisory"),
)
