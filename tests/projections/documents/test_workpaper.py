import re
from datetime import timedelta
from decimal import Decimal
from io import BytesIO

import openpyxl
import pytest

from tests.projections.documents import histories
from tests.projections.documents.office import fact, input_cell, summary, values_of
from tests.story import charge, event, funded, reversal, tariff, valued


def workpaper(book, account="A", **options):
    stream = BytesIO()
    book.report(account, stream, kind="workpaper", **{"lang": "en", "to": "2024-12-31"} | options)
    return stream


def cells(workbook):
    return [cell for sheet in workbook for row in sheet.iter_rows() for cell in row if cell.value is not None]


def test_it_names_the_position_and_root_that_it_came_from(book):
    position = book.post(histories.tiered()).position
    stream = BytesIO()
    report = book.report("A", stream, kind="workpaper", lang="en")
    assert fact(values_of(stream), "Book position") == str(position) == str(report.position)
    assert fact(values_of(stream), "Root of the log") == report.root
    book.post([valued("2024-12-31", 5)])
    assert re.fullmatch("[0-9a-f]{64}", report.root)
    assert fact(values_of(workpaper(book)), "Root of the log") != report.root


def test_one_position_gives_one_file(book):
    position = book.post(histories.tiered()).position
    before = workpaper(book).getvalue()
    book.post([valued("2024-12-31", 5)])
    assert workpaper(book, known_at=position).getvalue() == before != workpaper(book).getvalue()


def test_the_summary_sets_what_was_charged_beside_what_is_due(book):
    terms = tariff("hurdle", management_fee="3.66")
    records = [charge("management", "2024-03-31", 9_200), charge("success", "2024-02-01", 77)]
    book.post([terms, *funded("2024-01-01"), valued("2024-02-02", 1_000_000), *records])
    unexpected, management = summary(values_of(workpaper(book, to="2024-03-31")))
    assert [management[name] for name in ("rebuilt", "ledger", "charged", "excess")] == [91 * 100, 9_100, 9_200, 100]
    assert [unexpected[name] for name in ("rebuilt", "charged", "status")] == [None, 77, "unexpected charge"]


def test_a_blocked_fee_has_its_reason_and_no_figure(book):
    book.post(histories.blocked())
    first, second = summary(values_of(workpaper(book, to="2024-06-30", lang="ru")))
    assert first["rebuilt"] == -first["excess"] > 0  # Nothing was charged.
    assert (second["rebuilt"], second["ledger"], second["status"]) == (None, None, "не рассчитано")
    assert "нет курса USD на 14.05.2024" in second["reason"]


def test_only_the_cells_that_formulas_read_are_shaded_and_void_events_are_absent(book):
    void = event("deposit", "2024-02-01", amount=123)
    book.post([*histories.hurdle(), event("trade", "2024-03-06", id="repo", amount=5, repo=True), void, reversal(void)])
    workbook = openpyxl.load_workbook(workpaper(book))
    assert input_cell(workbook, "deposit", "Amount").fill.fill_type == "solid"
    assert input_cell(workbook, "repo", "Amount").fill.fill_type is None
    assert void["id"] not in {cell.value for cell in cells(workbook)}


def test_long_sums_become_ranges(book):
    book.post(histories.busy())
    formulas = [cell.value for cell in cells(openpyxl.load_workbook(workpaper(book))) if cell.data_type == "f"]
    assert max(map(len, formulas)) < 200
    assert len(formulas) < 2_000  # A day's value goes on from the day before, and does not list each deposit again.
    assert any(formula.startswith("=SUM('Long sums'!") for formula in formulas)


def test_a_mark_of_many_years_is_rebuilt_from_its_start(book):
    free = tariff("high_water_mark", date="1990-01-01")
    calendars = [event("calendar", f"{year}-01-01", None) for year in range(1989, 2025)]
    book.post(
        [*calendars, free, tariff("high_water_mark", date="2024-10-01", success_fee=10), *funded("1990-01-10", 1)]
    )
    book.post([valued("2024-12-02", 1_000)])
    (row,) = summary(values_of(workpaper(book, from_="2024-12-01")))
    assert row["rebuilt"] == next(iter(book.fees("A", through="2024-12-31"))).due > Decimal(99)


def test_it_warns_of_figures_too_long_for_a_spreadsheet(book):
    book.post([tariff("hurdle", entry_fee=1), *funded("2024-01-10", "12345678901234567.89")])
    assert any("15 digits" in str(cell.value) for cell in cells(values_of(workpaper(book))))


@pytest.mark.parametrize("text", histories.HOSTILE)
def test_a_users_text_stays_text(book, text):
    book.post(histories.hostile(text))
    found = cells(openpyxl.load_workbook(workpaper(book, text, to="2024-03-31")))
    assert not [cell for cell in found if cell.data_type == "f" and "1+1" in str(cell.value)]
    same = [cell for cell in found if cell.value == text]
    assert {cell.parent.title for cell in same} == {"Summary", "Events", "Valuations", "Terms"}
    assert {cell.data_type for cell in same} == {"s"}


def table(workbook, name):
    header, *rows = workbook[name].values
    return [dict(zip(header, row, strict=True)) for row in rows]


def test_it_lists_the_findings_with_their_causes_and_leaves_room_to_sign(book):
    charges = [charge("management", "2024-03-31", 9_100), charge("management", "2024-04-01", 9_100)]
    history = [*histories.level_quarter(), charge("success", "2024-03-31", 77)]
    book.post([tariff("hurdle", management_fee="3.66"), *history, *charges])
    book.review(list(book.verify())[-1].key, reason="=1+1", posted_by="officer")
    workbook = values_of(workpaper(book, to="2024-03-31"))
    twice, accepted = table(workbook, "Findings")
    assert [twice[name] for name in ("Difference", "Cause", "State")] == [9_100, "Duplicate charge", "Not resolved"]
    assert re.fullmatch(r"Accepted by officer on .+: =1\+1", accepted["State"])
    assert fact(workbook, "Open findings") == "1"
    assert fact(workbook, "Prepared by") is fact(workbook, "Reviewed by") is None


def test_it_says_who_posted_each_event_when_and_why_late(book):
    book.post(
        [event("book_settings", "2020-01-01", None, time_zone="Asia/Tokyo"), *histories.tiered()], posted_by="feed"
    )
    book.close_period(through="2024-06-30", reason="as it is")
    book.post([event("deposit", "2024-02-01", id="found", amount=5)], posted_by="clerk", late="lost in the post")
    workbook = values_of(workpaper(book))
    (late,) = [row for row in table(workbook, "Events") if "found" in row.values()]
    at = next(iter(book.log(ids=["found"]))).recorded_at + timedelta(hours=9)
    assert (late["Posted by"], late["Why it was posted late"]) == ("clerk", "lost in the post")
    assert late["Posted at, Asia/Tokyo"].endswith(f"{at:%Y %H:%M:%S}")
    assert {row["Posted by"] for name in ("Valuations", "Terms") for row in table(workbook, name)} == {"feed"}


def test_a_waiver_is_set_against_its_fee_and_listed_with_its_reason(book):
    book.post(histories.waived())
    book.bill(through="2024-12-31", allow_provisional=True)
    workbook = values_of(workpaper(book, to="2024-06-30"))
    part, whole = (row for row in summary(workbook) if row["waived"])
    assert (part["waived"], part["charged"], part["excess"]) == (1_000, part["rebuilt"] - 1_000, 0)
    assert (whole["waived"], whole["charged"], whole["excess"]) == (whole["rebuilt"], None, 0)
    assert "no debit on record" in part["reason"]
    assert sum("goodwill" in (row["Particulars"] or "") for row in table(workbook, "Events")) == 2
