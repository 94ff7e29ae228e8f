"""Rows with no id, and events that look like stored ones."""

import gc
import sys
from datetime import date
from unicodedata import normalize

import pytest

from feeledger import ConflictError
from feeledger.writing import post as admission
from ledger.posting import derived_ids
from tests.feeledger.readers.files import read_fully, workbook
from tests.story import event, reversal

HEAD = "date;account;type;amount\n"
DEPOSIT = "2025-02-03;A;deposit;100\n"


def counts(receipt):
    return receipt.posted, receipt.skipped


def in_force(book, kind, field):
    return [row.event[field] for row in book.log() if row.event["type"] == kind and row.status == "active"]


def last_event(book):
    return list(book.log())[-1].event


def test_an_id_is_the_same_from_any_format_and_never_changes():
    forms = (
        HEAD + DEPOSIT,
        "Сумма,Тип,Счет,Дата,Валюта\n100.00,Ввод,A,03.02.25,руб".encode("cp866"),
        '{"type": "deposit", "date": "2025-02-03", "account": "A", "amount": 1e2, "in_kind": false}',
        workbook([HEAD.strip().split(";"), [date(2025, 2, 3), "A", "deposit", 100]]),
    )
    assert {read_fully(form)[0][0]["id"] for form in forms} == {"2025-02-03:A:6dc65586d9fc50ed"}


def test_equal_rows_both_count_and_a_file_posts_once(post, opened):
    assert counts(post(HEAD + DEPOSIT * 2)) == (2, 0)
    assert counts(post(HEAD + DEPOSIT * 2, "renamed.csv")) == (0, 2)
    assert counts(post(HEAD + DEPOSIT * 3)) == (1, 2)
    assert counts(opened.post([event("deposit", "2025-02-03", id=None, amount=100)] * 3)) == (0, 3)


def test_a_note_that_was_only_saved_otherwise_is_the_same_row(post):
    text = 'date;account;type;amount;note\n2025-02-03;A;deposit;100;"первый взнос\nклиента"\n'
    assert counts(post(text)) == (1, 0)
    assert counts(post(normalize("NFD", text).replace(" ", "\xa0").replace("\n", "\r\n"))) == (0, 1)
    assert "looks like" in post(text.replace("первый", "второй")).warnings[0]


def test_equal_rows_are_counted_in_each_file_on_its_own(opened, tmp_path):
    (tmp_path / "a.csv").write_text(HEAD + DEPOSIT)
    assert counts(opened.post_files(tmp_path / "a.csv", tmp_path / "a.csv")) == (1, 1)


def test_counts_that_overflow_memory_give_the_same_ids(monkeypatch):
    text = HEAD + "".join(f"2025-02-03;A;deposit;{1 + number % 7}\n" for number in range(40))
    expected = read_fully(text)[0]
    monkeypatch.setattr(derived_ids, "_COUNTS_IN_MEMORY", 3)
    assert read_fully(text)[0] == expected
    assert len({each["id"] for each in expected}) == 40


@pytest.mark.parametrize(
    ("kind", "field", "fields"),
    [("valuation", "amount", {}), ("fx_rate", "rate", {"account": None, "currency": "USD"})],
)
def test_the_last_figure_posted_is_in_force_and_posting_it_again_adds_nothing(any_book, kind, field, fields):
    any_book.post(event("account_opening", "2025-01-01"))
    for figures in ([1], [2], [1], [2], [1, 2], [2, 1], [3, 1, 3], [1, 1], [4, 2]):
        events = [event(kind, "2025-02-03", id=None, **fields, **{field: figure}) for figure in figures]
        assert sum(counts(any_book.post(events))) == len(figures)
        assert in_force(any_book, kind, field) == [str(figures[-1])]
        assert counts(any_book.post(events)) == (0, len(figures))


def test_a_day_of_many_accounts_and_portfolios_is_restated_back(post, opened):
    def day(figure):
        rows = (f"2025-02-03;{code};{portfolio};{figure}\n" for code in "AB" for portfolio in ("main", "second"))
        return post("date;account;portfolio;amount\n" + "".join(rows), set={"type": "valuation"})

    assert [counts(day(figure)) for figure in (1, 1, 2)] == [(4, 0), (0, 4), (4, 0)]
    assert "back to the earlier figure" in day(1).warnings[0]
    assert in_force(opened, "valuation", "amount") == ["1"] * 4


def test_a_later_row_with_an_id_is_not_undone_by_posting_the_file_again(post, opened):
    text = "id;" + HEAD + ";2025-02-03;A;valuation;1\nv2;2025-02-03;A;valuation;2\n"
    assert [counts(post(text)) for _ in range(2)] == [(2, 0), (0, 2)]
    assert in_force(opened, "valuation", "amount") == ["2"]


@pytest.mark.parametrize("kind", ["deposit", "valuation"])
def test_a_reversed_row_stays_reversed(post, opened, kind):
    text = HEAD + f"2025-02-03;A;{kind};100\n"
    post(text)
    opened.post(reversal(last_event(opened)))
    receipt = post(text)
    assert counts(receipt) == (0, 1)
    assert "stays void" in receipt.warnings[0]


def test_a_reversed_restatement_stays_reversed(post, opened):
    for figure in (1, 2, 1):
        post(HEAD + f"2025-02-03;A;valuation;{figure}\n")
    opened.post(reversal(last_event(opened)))
    assert counts(post(HEAD + "2025-02-03;A;valuation;1\n")) == (0, 1)
    assert in_force(opened, "valuation", "amount") == ["2"]


def test_a_flow_like_a_stored_one_is_posted_with_a_warning(any_book):
    def deposit(id, day="2025-02-03", amount=100):
        return event("deposit", day, id=id, amount=amount)

    (warning,) = any_book.post([event("account_opening", "2025-01-01"), deposit("a"), deposit("b")]).warnings
    assert '"b" looks like "a"' in warning
    receipt = any_book.post([deposit("c"), deposit("d", amount=101), deposit("e", day="2025-02-04")])
    assert receipt.posted == 3
    assert len(receipt.warnings) == 1
    assert '"c" looks like "a"' in receipt.warnings[0]
    assert not any_book.post([reversal({"id": "d"}), deposit("f", amount=101)]).warnings


def test_a_changed_row_under_its_old_id_is_a_conflict(post):
    post("id;" + HEAD + "x;" + DEPOSIT)
    with pytest.raises(ConflictError, match="amount"):
        post("id;" + HEAD + "x;" + DEPOSIT.replace("100", "200"))


def test_a_long_post_keeps_nothing_of_its_earlier_batches(opened, monkeypatch):
    """With the collector off, as it nearly is on the command line."""
    monkeypatch.setattr(admission, "BATCH", 500)
    blocks = []

    def trades():
        for number in range(8_000):
            if number in (2_000, 7_500):
                blocks.append(sys.getallocatedblocks())
            yield event("trade", "2025-02-03", amount=1)

    gc.disable()
    try:
        opened.post(trades())
    finally:
        gc.enable()
    assert blocks[1] - blocks[0] < 2_000
