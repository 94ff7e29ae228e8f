from ledger.fees.high_water_mark.terms import HighWaterMarkTerms
from ledger.fees.standard.terms import StandardTerms
from projections.locale import Language
from projections.locale.terms import terms_listed

ENGLISH = Language("en")


def said(terms, **options):
    return [f"{term.name} = {term.said(ENGLISH)}" for term in terms_listed(ENGLISH, terms, every=False, **options)]


def test_a_sum_is_no_percent_and_what_has_no_effect_is_left_out():
    entry = {"bands": [{"up_to": 5_000, "rate": 0}, {"rate": 1}], "minimum": 10}
    success = {"rate": 20, "benchmark": "soft", "loss_periods": 0}
    assert said(StandardTerms.model_validate({"entry": entry, "success": success})) == [
        "Method = standard",
        "Entry fee, band 1: up to the sum of = 5,000",
        "Entry fee, band 1: rate = 0%",
        "Entry fee, band 2: rate = 1%",
        "Entry fee: minimum = 10",
        "Success fee: settles every = year",
        "Success fee: periods follow = calendar periods",
        "Success fee: rate = 20%",
        "Success fee: benchmark = soft",
        "Success fee: the hurdle accrues on = the capital",
        "Success fee: the mark is set = after the success fee",
        "Success fee: periods that a loss counts for = 0",
        "Success fee: on a withdrawal = nothing happens",
    ]


def test_a_book_without_roubles_is_told_of_them_only_by_a_tariff_that_names_them():
    unset, named = HighWaterMarkTerms(), HighWaterMarkTerms.model_validate({"minimum_return": {"RUB": 3}})
    told = [said(unset), said(unset, roubles=False), said(named, roubles=False)]
    assert ["RUB" in str(lines) for lines in told] == [True, False, True]
