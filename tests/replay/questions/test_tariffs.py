"""`tariffs`: the versions, their sentences, and their worked years."""

import csv
import re
from datetime import date
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from starlette.testclient import TestClient

from feeledger import Book, InputError, NotFoundError
from feeledger.server.app import create_app
from ledger.fees.standard.terms import Entry, Exit, Management, StandardTerms, Success
from tests.feeledger.server.visiting import all_rows
from tests.story import ROOT, dues, event, funded, kopecks, reversal, tariff, valued

PERCENT = Fraction(1, 100)
END = "2025-12-31"


@pytest.fixture(scope="module")
def examples(tmp_path_factory):
    with Book(tmp_path_factory.mktemp("tariffs") / "book.db") as book:
        book.post_files(*sorted((ROOT / "examples/tariffs").glob("*.toml")))
        yield book


def year_of(book, name):
    return dues(list(book.tariffs(name))[-1].fees)


def said(book, method="standard", lang="en", **terms):
    return " ".join(book.preview_tariff({"method": method, **terms}, lang=lang).sentences)


def test_two_and_twenty_makes_good_the_share_of_the_loss_that_stayed(examples):
    first_quarter, last_quarter = (kopecks(value * 2 * PERCENT * days / 365) for value, days in ((1_000_000, 90), (960_000, 92)))  # fmt: skip
    loss = 50_000 * (1 - Fraction(200_000, 1_000_000))
    fees = year_of(examples, "Two and twenty")
    assert fees["management", "2025-03-31"] == first_quarter
    assert fees["success", END] == kopecks((960_000 - 800_000 - Fraction(last_quarter) - loss) * 20 * PERCENT)


def test_banded_advice_reaches_every_band(examples):
    yearly = 500_000 * PERCENT + 1_500_000 * Fraction(3, 4) * PERCENT + 2_000_000 * PERCENT / 2
    assert year_of(examples, "Banded advice")["management", "2025-03-31"] == kopecks(yearly / 4)


def test_a_trust_takes_an_exit_fee_with_vat(examples):
    (row,) = examples.tariffs("Trust")
    (fee,) = [fee for fee in row.fees if fee.fee == "exit"]
    assert (fee.due, fee.vat) == (200_000 * 2 * PERCENT * 122 * PERCENT, 200_000 * 2 * PERCENT * 22 * PERCENT)
    assert row.total == sum(fee.due for fee in row.fees)


def test_a_benchmark_mandate_meets_its_cap(examples):
    excess = 200_000 - kopecks(1_200_000 * Fraction(4, 1000) * 92 / 365) - 50_000 - (10_000 - 100_000)
    assert year_of(examples, "Benchmark mandate")["success", END] == min(excess / 5, 1_000_000 * 3 * PERCENT) == 30_000


def test_the_three_fixed_methods_have_their_years_too(examples):
    hurdle = year_of(examples, "Balanced")
    profit = 200_000 - hurdle["management", END]
    assert (hurdle["trade", "2025-05-15"], hurdle["success", END]) == (500_000 * 5 // 10_000, kopecks((profit - 80_000) / 5))  # fmt: skip
    tiered = year_of(examples, "Growth")
    assert tiered["success", "2025-09-30"] == kopecks((300_000 - tiered["management", "2025-09-30"]) / 10)
    # The mark has accrued from the eve of the takeover to the eve of the settlement.
    minimum = 1_050_000 * 4 * PERCENT * (date(2025, 9, 29) - date(2024, 12, 30)).days / 365
    assert year_of(examples, "Adviser")["success", "2025-09-30"] == kopecks((150_000 - minimum) * 15 * PERCENT)


def test_versions_have_their_dates_and_accounts(any_book):
    void, moved = tariff("hurdle", date="2024-07-01"), event("tariff_change", "2024-03-01", "stays", tariff="U")
    any_book.post([
        tariff("hurdle", entry_fee=1), void, tariff("tiered", date="2025-01-01"), tariff("hurdle", "U"), moved,
        *(each for code in ("stays", "leaves", "closes", "left early") for each in funded("2024-01-01", account=code)),
        *funded("2025-02-01", account="new"), event("tariff_change", "2025-01-01", "leaves", tariff="U"),
        event("account_closing", "2025-03-01", "closes"), event("tariff_change", "2024-12-31", "left early"),
    ])  # fmt: skip
    before = any_book.position()
    any_book.post([reversal(void), reversal(moved), tariff("hurdle", entry_fee=2)])
    rows = list(any_book.tariffs())
    assert [(row.tariff, str(row.from_), str(row.through), row.method, row.accounts) for row in rows] == [
        ("T", "2020-01-01", "2024-12-31", "hurdle", len(["stays", "leaves", "closes"])),
        ("T", "2025-01-01", "None", "tiered", len(["stays", "new"])),
        ("U", "2020-01-01", "None", "hurdle", len(["leaves"])),
    ]
    assert rows[0].sentences[0].startswith("The entry fee is 2%") and rows[1].sentences == ("No fee is charged.",)
    assert [row.accounts for row in any_book.tariffs("T", known_at=before)] == [3, 2, 1]


@pytest.mark.parametrize(("typed", "meant"), [("trsut", "Trust"), ("banded", "Banded advice")])
def test_an_unknown_name_gets_the_nearest(examples, typed, meant):
    with pytest.raises(NotFoundError, match=f"did you mean {meant}"):
        examples.tariffs(typed)


#: Terms under which every other one bears on some fee.
RICH = {
    "entry": {"bands": [{"up_to": 7, "rate": 2}, {"rate": 1}]},
    "management": {"bands": [{"up_to": 7, "rate": 2}, {"rate": 1}], "base": "start"},
    "exit": {"steps": [{"months": 6, "rate": 1}]},
    "success": {"rate": 20, "hurdle": 5, "benchmark": "I"},
}
PERIODIC = {"every": ["month"], "anchor": ["opening"], "day_count": ["365", "360", "period"]}
OTHERS = {
    "entry": {"cliff": [True], "minimum": [9], "bands": [[{"up_to": 8, "rate": 2}, {"rate": 1}]]},
    "management": PERIODIC | {"cliff": [True], "minimum": [9], "fixed": [9], "prorate_flows": [True], "base": ["daily", "end", "mean", "invested"]},
    "exit": {"age_of": ["deposit"], "steps": [[{"days": 6, "rate": 1}], [{"months": 1, "rate": 1}]]},
    "success": PERIODIC | {
        "rate": [0, 10], "gross": [True], "hurdle": [0, 6], "benchmark": [None, "J"], "relative": [True], "hurdle_on": ["mark"],
        "catch_up": [50, "soft"], "cap": [0, 2], "carry_hurdle": [True], "mark": ["before_fee"], "loss_periods": [0, 1, 2],
        "on_withdrawal": ["settle", "scale"],
    },
}  # fmt: skip


@pytest.mark.parametrize("lang", ["en", "ru"])
def test_every_value_of_every_term_is_said_differently(examples, lang):
    variants = [RICH, RICH | {"vat": 20}, RICH | {"invoiced": True}]
    for block, terms in OTHERS.items():
        variants += [RICH | {block: RICH[block] | {term: value}} for term in terms for value in terms[term]]
    texts = [said(examples, lang=lang, **terms) for terms in variants]
    assert len(set(texts)) == len(texts)
    assert not re.search(r"[{}_=×Σ]|None" if lang == "en" else "[a-z]", " ".join(texts))


def test_no_term_is_left_out_of_that_test():
    assert StandardTerms.model_fields.keys() == {"method", "vat", "invoiced", *OTHERS}
    for (block, terms), model in zip(OTHERS.items(), (Entry, Management, Exit, Success), strict=True):
        assert model.model_fields.keys() <= {"rate", *terms, *RICH[block]}


@pytest.mark.parametrize(
    ("terms", "unsaid"),
    [
        ({"success": {"rate": 20}}, "hurdle|365|other fees|sums above"),
        ({"success": {"rate": 20}, "invoiced": True}, "earned back"),
        ({"success": {"rate": 20, "loss_periods": 0}}, "mark|earlier losses|lessen"),
        ({"success": {"rate": 20, "hurdle": 8, "catch_up": 20}}, "caught up"),
        ({"success": {"rate": 0, "hurdle": 8, "cap": 1}, "vat": 20}, "hurdle|cap|VAT"),
        ({"management": {"rate": 1}}, "comes or goes|minimum|0 or less"),
        ({"management": {"rate": 1, "fixed": 100, "minimum": 50}}, "minimum"),
        ({"method": "hurdle", "management_fee": 1, "hurdle": 8}, "8%|success|entry|trade"),
        ({"method": "high_water_mark", "advisory_fee": 1}, "minimum|success"),
        ({"method": "tiered", "management_fee": 1, "schedule": "quarterly"}, "quarter|success"),
    ],
)
def test_a_term_with_no_effect_is_not_said(examples, terms, unsaid):
    assert not re.search(unsaid, said(examples, **terms))


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ({"management": {"fixed": 1200, "minimum": 1500}}, "is a fixed 1,500 a year"),
        ({"management": {"cliff": True, "bands": [{"up_to": 5000, "rate": 2}, {"rate": 1}]}}, "2% if it is 5,000 or less; 1% if it is above 5,000"),
        ({"success": {"rate": 20, "every": "quarter", "loss_periods": 2}}, "for 2 quarters after the quarter in which it arose"),
        ({"success": {"rate": 20, "hurdle": 8, "catch_up": 100}}, "takes 100% of what lies above it, until the fee has caught up with its full 20%"),
        ({"method": "tiered", "schedule": "quarterly", "tiers": [{"up_to": 5, "rate": 0}, {"rate": 9}]}, "for one quarter, not for a year"),
        ({"method": "high_water_mark", "success_fee": 5, "minimum_return": {"USD": 0}}, "no minimum return in USD"),
    ],
)  # fmt: skip
def test_what_some_terms_say(examples, terms, words):
    assert words in said(examples, **terms)


@settings(max_examples=15)
@given(st.fixed_dictionaries({block: st.fixed_dictionaries({}, optional={term: st.sampled_from(values) for term, values in terms.items()}) for block, terms in OTHERS.items()}), st.sets(st.sampled_from(list(RICH)), min_size=1))  # fmt: skip
def test_any_terms_are_refused_or_have_a_year_with_each_of_their_fees(examples, changes, blocks):
    try:
        words = examples.preview_tariff({"method": "standard"} | {block: RICH[block] | changes[block] for block in blocks})  # fmt: skip
    except InputError as error:
        assert {problem.code for problem in error.problems} <= {"term_without_effect", "contradictory_terms"}
    else:
        assert {fee.fee for fee in words.fees} == blocks and words.total is not None


def test_the_year_is_made_to_show_the_terms(examples):
    def year(**terms):
        return dues(examples.preview_tariff({"method": "standard", **terms}).fees)

    assert year(exit={"steps": [{"days": 1, "rate": 1}]}) == {("exit", "2025-01-01"): 200_000 // 100}
    assert year(success={"rate": 10, "hurdle": 40}) == {("success", END): (500_000 - 50_000 - 400_000) // 10}
    assert year(success={"rate": 10, "benchmark": "I", "loss_periods": 0}) == {("success", END): (200_000 - 100_000) // 10}  # fmt: skip
    assert year(entry={"bands": [{"up_to": "9" * 18, "rate": 1}, {"rate": 0}]}) == {("entry", "2025-01-01"): 10**15 // 100}  # fmt: skip


def test_a_preview_is_what_posting_would_give_and_posts_nothing(book):
    terms = {"method": "standard", "management": {"rate": "1.5"}}
    book.post([tariff(**terms)])
    position, (row,), words = book.position(), book.tariffs(), book.preview_tariff(terms)
    assert (words.sentences, words.assumptions, words.fees) == (row.sentences, row.assumptions, row.fees)
    with pytest.raises(InputError, match=r"terms\.success\.relative: has no effect"):
        book.preview_tariff(terms | {"success": {"rate": 20, "relative": True}})
    assert book.position() == position


def test_the_year_is_in_the_books_currency_and_says_what_blocks_it(book, cli):
    book.post([event("book_settings", "2020-01-01", None, currency="GBP"), tariff("tiered", management_fee=1), tariff("high_water_mark", "M", success_fee=20)])  # fmt: skip
    page = cli("tariffs", "T").out
    assert "1,000,000 GBP" in page and "RUB" not in page
    (row,) = book.tariffs("M")
    assert row.total is None and "GBP" in row.fees[0].reason and "Blocked: " in cli("tariffs", "M").out


def test_the_command_and_the_route_agree_in_either_language(book, cli):
    book.post([tariff("standard", management={"rate": "1.5"}), tariff("hurdle", "=U")])
    client = TestClient(create_app(book), headers={"Authorization": f"Bearer {book.tokens.create('r', 'reader')}"})
    rows = cli("tariffs", "--lang=ru", "--format=json").json()
    assert all_rows(client, "tariffs", lang="ru", limit=1) == (rows, [1, 1])
    assert "1,5% годовых" in rows[1]["sentences"][0] and rows[1]["fees"][0]["fee"] == "management"
    assert [client.get(f"/api/v1/tariffs?{query}").status_code for query in ("name=T", "name=X", "lang=de")] == [200, 404, 422]  # fmt: skip
    table = list(csv.DictReader(cli("tariffs", "--format=csv").out.splitlines()))
    assert [(row["tariff"], row["total"]) for row in table] == [("'=U", "0.00"), ("T", rows[1]["total"])]
    page = cli("tariffs", "T", "--lang=ru").out
    assert page.split()[:4] == ["Тариф", "С", "Метод", "Счета"] and "1\N{NO-BREAK SPACE}000" in page


@pytest.mark.parametrize(
    ("other", "due"),
    [
        ({}, 105_000 // 5),
        ({"hurdle_on": "mark"}, (250_000 - 100_000 - 50_000) // 5),
        ({"carry_hurdle": True}, (250_000 - 150_000 - 45_000) // 5),
        ({"catch_up": "soft"}, (105_000 + 45_000) // 5),
        ({"loss_periods": 0}, (250_000 - 45_000) // 5),
        ({"cap": 2}, 900_000 * 2 // 100),
    ],
)
def test_the_example_on_the_methods_page(book, other, due):
    book.post([tariff("standard", success={"rate": 20, "hurdle": 5} | other), *funded("2024-01-01"), valued("2024-12-31", 900_000), valued(END, 1_150_000)])  # fmt: skip
    assert dues(book.fees())["success", END] == due
    assert f"= {due:,} |" in (ROOT / "docs/methods/standard.md").read_text(encoding="utf-8")
