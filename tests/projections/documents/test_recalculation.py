"""LibreOffice works every workpaper out from nothing but its inputs, in one run for the whole module."""

import gzip
import json
from decimal import Decimal
from functools import partial, reduce
from typing import NamedTuple

import openpyxl
import pytest

from feeledger import Book
from tests.projections.documents import histories
from tests.projections.documents.office import fact, input_cell, lazily, recalculated, summary
from tests.story import event, funded, rate, reversal, tariff, valued

END = "2024-12-31"


def halves():
    """Each day's trade fee is an exact half kopeck, and a binary float has many of them just below it."""
    trades = enumerate(histories.days("2024-01-11", "2024-04-30", 1))
    fees = [event("trade", day, amount=10 + 20 * n * 7_919) for n, day in trades]
    return [tariff("hurdle", trade_fee="0.05"), *funded("2024-01-10"), *fees]


def half_of_a_difference(closing):
    """10% of the few kopecks by which two large values differ."""
    return [tariff("hurdle", success_fee=10), *funded("2024-01-10", "700000000.10"), valued(END, closing)]


def dollar_fee_of_nothing():
    """The interim fee is 0, until its valuation is raised; the year's fee must then take it off in dollars."""
    return [
        tariff("hurdle", success_fee=20),
        rate("2024-01-09", 90),
        *funded("2024-01-10", 10_000, currency="USD"),
        valued("2024-10-15", 9_000, currency="USD", id="interim"),
        event("interim_settlement", "2024-10-15"),
        valued(END, 15_000, currency="USD"),
    ]


def just_at_a_soft_hurdle():
    """The result is 8% exactly, and a float's noise above it would put the whole of it under the fee."""
    terms = tariff("standard", success={"rate": 20, "hurdle": 8, "catch_up": "soft"})
    return [terms, *funded("2024-01-01", "70000000.25"), valued(END, "75600000.27")]


HISTORIES = {
    "hurdle": histories.hurdle,
    "hurdle_in_dollars": partial(histories.hurdle, "USD"),
    "mark": histories.mark,
    "tiered": histories.tiered,
    "waived": histories.waived,
    "busy": histories.busy,
    "blocked": histories.blocked,
    "halves": halves,
    "exact_half": partial(half_of_a_difference, "700000000.15"),
    "under_half": partial(half_of_a_difference, "700000000.149998"),
    "nothing": dollar_fee_of_nothing,
    **{kind: partial(histories.standard, kind) for kind in histories.STANDARD},
    "trust_in_dollars": partial(histories.standard, "trust", "USD"),
    "taken_over": histories.taken_over,
    "mark_taken_over": partial(histories.taken_over, "mark"),
    "soft_hurdle": just_at_a_soft_hurdle,
}


class Change(NamedTuple):
    """What an auditor types into a cell, and the field that the same restatement changes."""

    history: str
    id: str
    column: str
    value: str
    field: str = "amount"
    term: str | None = None
    since: str | None = None


CHANGES = {
    "valuation": Change("hurdle", "value/2024-10-11", "Amount", "1500000.55"),
    "debt": Change("hurdle", "value/2024-12-27", "Debt", "40000", "debt"),
    "deposit": Change("hurdle", "deposit", "Amount", "75000.10"),
    "carried_deposit": Change("busy", "first", "Amount", "5000"),
    "charge": Change("hurdle", "charge", "Amount", "90000"),
    "hurdle_rate": Change("hurdle", "terms", "Setting", "11.5", "hurdle", "Hurdle rate"),
    "exchange_rate": Change("hurdle_in_dollars", "usd/2024-12-24", "Rate", "101.6797", "rate"),
    "fee_of_nothing": Change("nothing", "interim", "Amount", "12000"),
    "mark_lifted_before_the_range": Change("mark", "value/2024-06-28", "Amount", "900000", since="2024-09-01"),
    "mark_deposit": Change("mark", "deposit", "Amount", "400000"),
    "restart_rate": Change("mark", "usd/2024-06-27", "Rate", "70", "rate"),
    "mark_success_rate": Change("mark", "terms", "Setting", "15", "success_fee", "Success fee rate"),
    "waiver": Change("waived", "part", "Amount", "400"),
    "tier_crossed": Change("tiered", "value/2024-12-27", "Amount", "3000000"),
    "tiered_management_rate": Change("tiered", "terms", "Setting", "3", "management_fee", "Management fee rate"),
    "band": Change(
        "trust", "terms", "Setting", "900000", "management.bands.0.up_to", "Management fee, band 1: up to the sum of"
    ),
    "vat": Change("trust", "terms", "Setting", "10", "vat", "VAT"),
    "catch_up": Change("trust", "terms", "Setting", "20.2", "success.catch_up", "Success fee: catch-up"),
    "scaled_loss": Change("trust", "withdrawal", "Amount", "1020000"),
    "cliff_crossed": Change("mandate", "deposit", "Amount", "600000"),
    "index": Change("mandate", "index/2024-12-22", "Value", "1200", "value"),
    "cap": Change("mandate", "terms", "Setting", "0.5", "success.cap", "Success fee: yearly cap"),
    "loss_before_the_range": Change("trust", "value/2024-07-29", "Amount", "800000", since="2024-10-01"),
    "loss_that_was_not": Change("from_the_start", "value/2024-01-31", "Amount", "700000"),
    "takeovers_mark": Change("taken_over", "takeover", "Amount", "900000", "hwm", "High-water mark"),
    "takeovers_deposit": Change("taken_over", "takeover", "Amount", "100000", "inv", "Invested sum"),
    "takeovers_profit": Change("mark_taken_over", "takeover", "Amount", "1200000", "pnl", "Profit so far"),
}


def restated(events, change):
    (old,) = [each for each in events if each["id"] == change.id]
    if old["type"] == "tariff_terms":
        *path, last = change.field.split(".")
        terms = json.loads(json.dumps(old["terms"]))  # Two blocks may share their bands.
        reduce(lambda part, key: part[int(key) if key.isdigit() else key], path, terms)[last] = change.value
        return [old | {"id": "restated", "terms": terms}]
    return [reversal(old), old | {"id": "restated", change.field: change.value}]


class Drawn(NamedTuple):
    file: object
    dues: list
    recalculated: object = None


@pytest.fixture(scope="module")
def drawn(tmp_path_factory):
    folder, made = tmp_path_factory.mktemp("workpapers"), {}
    for number, (name, history) in enumerate(HISTORIES.items()):
        with Book(folder / f"{name}.db") as book:
            book.post(history())
            book.report("A", folder / f"{name}.xlsx", to=END, lang=("ru", "en")[number % 2])
            made[name] = Drawn(folder / f"{name}.xlsx", [row.due for row in book.fees("A", through=END)])
    for name, change in CHANGES.items():
        file, events = folder / f"{name}.xlsx", HISTORIES[change.history]()
        with Book(folder / f"{name}.db") as book:
            book.post(events)
            book.report("A", file, from_=change.since, to=END, lang="en")
            book.post(restated(events, change))
            made[name] = Drawn(file, [row.due for row in book.fees("A", from_=change.since, through=END)])
        workbook = openpyxl.load_workbook(file)
        input_cell(workbook, change.id, change.column, change.term).value = float(change.value)
        workbook.save(file)
    done = recalculated([each.file for each in made.values()], folder)
    return {name: each._replace(recalculated=done[name]) for name, each in made.items()}


def rebuilt(paper):
    return [row["rebuilt"] for row in summary(paper.recalculated)]


# One test, since under xdist each worker that got a part of it would start LibreOffice for all.
def test_libreoffice_agrees_with_the_ledger(drawn):
    assert {name: rebuilt(drawn[name]) for name in drawn} == {name: drawn[name].dues for name in drawn}
    for name in HISTORIES:
        assert all(not row["difference"] for row in summary(drawn[name].recalculated)), name
        assert_cached_values_are_true(drawn[name])
    waived = [row for row in summary(drawn["waiver"].recalculated) if row["waived"]]
    assert [row["waived"] for row in waived] == [400, waived[1]["rebuilt"]]
    assert [row["excess"] for row in waived] == [400 - waived[0]["rebuilt"], 0]  # Nothing is charged.
    for name in CHANGES.keys() - {"waiver"}:  # A waiver moves no fee that is due.
        moved = sum(bool(row["difference"]) for row in summary(drawn[name].recalculated))
        assert fact(drawn[name].recalculated, "Fees that differ from the ledger") == moved > 0, name
    assert rebuilt(drawn["exact_half"]) == [Decimal("0.01")]
    assert rebuilt(drawn["under_half"]) == rebuilt(drawn["soft_hurdle"]) == [0]
    assert rebuilt(drawn["halves"])[:2] == [Decimal("0.01"), Decimal("79.20")]
    assert rebuilt(drawn["fee_of_nothing"]) == [2_000 * 90 // 5, (5_400 // 5 - 400) * 90]


def test_libreoffice_agrees_on_a_sample_of_random_tariffs(shared, book, tmp_path):
    lines = gzip.decompress((shared / "cases/standard/market/events.jsonl.gz").read_bytes()).splitlines()
    codes, through = ("std-004", "std-007"), "2022-06-30"
    book.post(each for each in map(json.loads, lines) if each.get("account", codes[0]) in codes)
    for code in codes:
        book.report(code, tmp_path / f"{code}.xlsx", from_="2022-01-01", to=through)
    for code, workbook in recalculated([tmp_path / f"{code}.xlsx" for code in codes], tmp_path).items():
        dues = [row.due for row in book.fees(code, from_="2022-01-01", through=through)]
        assert [row["rebuilt"] for row in summary(workbook)] == dues and any(dues)


def assert_cached_values_are_true(paper):
    """What a viewer shows without recalculating is what the formulas give, in every cell."""
    for cached, worked_out in zip(lazily(paper.file), paper.recalculated, strict=True):
        found = {
            cell.coordinate: cell.value for row in worked_out.iter_rows() for cell in row if cell.value is not None
        }
        for cell in (cell for row in cached.iter_rows() for cell in row if isinstance(cell.value, int | float)):
            assert found[cell.coordinate] == pytest.approx(cell.value, rel=1e-11, abs=1e-5), cell
