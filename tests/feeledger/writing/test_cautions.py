"""Likely mistakes: warned of, and refused where the book or the command is strict."""

import io
import json
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from feeledger import Book, InputError
from feeledger.readers.options import ReadOptions
from ledger.store.recorder import BATCH
from projections.locale import Language
from tests.feeledger.readers.files import workbook
from tests.story import charge, event, funded, reversal, tariff, valued

HEAD = "type,date,account,amount,currency,fee,period_end\n"
START = [
    *funded("2025-01-01", tariff=None),
    *funded("2025-01-01", account="U", tariff=None, currency="USD"),
    charge("success", "2025-03-31", 100, id="charged"),
]
MISTAKES = {
    "only the later would count": "valuation,2025-02-01,A,5\nvaluation,2025-02-01,A,6",
    "over a week after today": "valuation,2162-02-01,A,5",
    "read as RUB, but account U is in USD": "deposit,2025-02-01,U,5",
    "read as 2025-12-31, but falls on 2026-01-01 in Europe/Moscow": "deposit,2025-12-31T21:00:00Z,A,5",
    "100.01 refunded of the success fee of account A for 2025-03-31, but 100.00 charged": (
        "fee_refund,2025-05-01,A,100.01,,success,2025-03-31"
    ),
    "CYRILLIC CAPITAL LETTER A here, LATIN CAPITAL LETTER A there": "account_opening,2025-02-01,\u0410",
}


def settings(day="2025-01-01", **fields):
    return event("book_settings", day, None, **fields)


def table(book, rows, head=HEAD, options=None, **flags):
    return book.post_stream(io.BytesIO((head + rows).encode()), "t.csv", options=options, **flags)


def said(receipt, words):
    return [line for line in receipt.warnings if words in line]


@pytest.mark.parametrize(("words", "rows"), MISTAKES.items())
def test_each_is_a_warning_or_when_strict_a_refusal_with_a_way_through(any_book, words, rows):
    any_book.post(START)
    assert len(said(table(any_book, rows, dry_run=True), words)) == 1
    with pytest.raises(InputError, match=words):
        table(any_book, rows, strict=True)
    position = any_book.post([settings(strict=True)]).position
    with pytest.raises(InputError, match=rf"t\.csv, row \d.*{words}.*--accept-warnings"):
        table(any_book, rows)
    assert any_book.position() == position
    accepted = table(any_book, rows, strict=True, accept_warnings=True)
    assert accepted.posted == rows.count("\n") + 1 and said(accepted, words)
    again = table(any_book, rows)
    assert (again.posted, again.skipped, again.warnings) == (0, accepted.posted, ())


@pytest.mark.parametrize("order", [1, -1])
def test_settings_and_openings_of_the_same_commit_count_wherever_they_stand(book, order):
    rows = ["deposit,2025-02-01,U,5,,", "account_opening,2025-01-01,U,,USD,", "book_settings,2025-01-01,,,,yes"]
    with pytest.raises(InputError, match="names no currency"):
        table(book, "\n".join(rows[::order]), "type,date,account,amount,currency,strict\n")
    book.init()
    assert book.post([*START, valued("2162-01-01", 1), settings(strict=False)][::order]).warnings


def test_what_the_same_commit_reverses_is_no_mistake(book):
    book.init()
    wrong = [valued("2162-01-01", 1), valued("2025-02-01", 1), event("deposit", "2025-01-01", amount=1_000_000)]
    assert not book.post([*START, *wrong, valued("2025-02-01", 1_000_002), *map(reversal, wrong)]).warnings


def test_parts_of_a_value_in_two_currencies_are_refused_in_any_book(book):
    book.post(START)
    roubles, dollars = "valuation,2025-02-01,A,1000,RUB\n", "valuation,2025-02-01,A,5,USD\n"
    with pytest.raises(InputError, match=r"row 3: .* in USD, and t\.csv, row 2 does so in RUB"):
        table(book, roubles + dollars, accept_warnings=True)
    table(book, roubles)
    for rows in (roubles + dollars, dollars + roubles):
        with pytest.raises(InputError, match="parts of one value"):
            table(book, rows)
    with_ids = table(book, f"a,{roubles}b,{dollars}", f"id,{HEAD}", dry_run=True)
    assert said(with_ids, "only the later would count")
    assert table(book, f"cash,{dollars}main,{roubles}", f"portfolio,{HEAD}", strict=True).posted == 1


def test_rivals_are_those_of_one_file_however_far_apart(book, tmp_path):
    book.post(funded("2000-01-01", 1, tariff=None))
    days = [valued(str(date(2000, 1, 1) + timedelta(n)), 1) for n in range(BATCH + 1)]
    (warning,) = book.post([*days, valued("2000-01-02", 2), valued("2000-01-03", "1.0", note="the same")]).warnings
    assert f"event {BATCH + 2}: " in warning and "than python, event 2," in warning
    for amount in (5, 6):
        (tmp_path / f"{amount}.csv").write_text(f"{HEAD}valuation,2025-02-01,A,{amount}")
    assert book.post_files(tmp_path / "5.csv", tmp_path / "6.csv", strict=True).posted == 2
    sheets = [[HEAD.split(",")[:5], ["valuation", "2025-03-01", "A", 1, code]] for code in ("RUB", "USD")]
    assert said(book.post_stream(io.BytesIO(workbook(*sheets)), "two.xlsx"), "only the later would count")


@pytest.mark.parametrize("zone", ["Pacific/Kiritimati", "Pacific/Pago_Pago"])  # Never on the same date.
def test_a_week_ahead_is_counted_from_today_in_the_books_zone(book, monkeypatch, zone):
    now = datetime(2026, 3, 1, 10, 30, tzinfo=UTC)
    monkeypatch.setattr("ledger.reference.settings.datetime", type("Clock", (), {"now": staticmethod(lambda _: now)}))
    book.init(time_zone=zone)
    today = now.astimezone(ZoneInfo(zone)).date()
    book.post([*START, valued(str(today + timedelta(7)), 1), event("termination_notice", "2162-01-01")])
    with pytest.raises(InputError, match=f"over a week after today, {today}"):
        book.post([event("withdrawal", str(today + timedelta(8)), amount=1)])


def test_no_currency_matters_only_in_a_table_and_while_the_account_is_in_another(book):
    book.init()
    book.post([*START, event("currency_change", "2025-05-10", currency="EUR"), valued("2025-02-01", 1, "U")])
    book.post([tariff("tiered"), *funded("2025-01-01", account="T", currency="USD")])
    table(
        book, "valuation,2025-05-31,A,5\nvaluation,2025-05-31,T,5\ndeposit,2025-02-01,U,5,RUB\ndeposit,2025-02-02,U,$5"
    )
    table(book, "deposit,2025-02-03,U,5", options=ReadOptions(set={"currency": "RUB"}))
    with pytest.raises(InputError, match="account A is in EUR"):
        table(book, "valuation,2025-06-02,A,5")


@pytest.mark.parametrize(
    ("text", "differs"),
    [
        ("2025-12-31T20:59:59Z", False),
        ("2025-12-31 23:30", False),
        ("31.12.2025 23:30 МСК", False),
        ("2025-12-31 9:00 PM UTC", True),
        ("2025-12-31 12:30 am +04", True),  # 23:30 on the 30th.
        ("2025-12-31T17:30:00-03:30", True),  # 21:00 UTC.
        ("2025-12-31T17:29:00-0330", False),
    ],
)
def test_a_timestamp_keeps_its_written_date_and_its_id(book, text, differs):
    book.post(START)
    assert bool(said(table(book, f"deposit,{text},A,5"), "falls on")) == differs
    assert table(book, "deposit,2025-12-31,A,5").skipped == 1


def test_timestamps_are_seen_in_options_tariffs_and_debits_and_by_the_books_zone(book):
    late = "2025-12-31T21:00:00Z"
    book.init()
    book.post(START)
    for rows, head, options in (
        ("deposit,A,5", "type,account,amount\n", ReadOptions(set={"date": late})),
        (f"fee_charge,2026-01-05,A,5,,success,{late}", HEAD, ReadOptions(bank_debits=True)),
        (f'tariff = "T"\ndate = {late}\nmethod = "hurdle"', "", ReadOptions(format="toml")),
    ):
        with pytest.raises(InputError, match="falls on 2026-01-01"):
            table(book, rows, head, options)
    assert table(book, f"deposit,{late},A,5", options=ReadOptions(shift_days=1)).posted == 1
    book.post([settings(time_zone="UTC")])
    assert table(book, f"deposit,{late},A,5").posted == 1


def test_refunds_add_up_leave_interest_out_and_need_their_charge(any_book):
    def refund(day, amount, **fields):
        return event("fee_refund", day, fee="success", amount=amount, period_end="2025-03-31", **fields)

    any_book.init()
    any_book.post([refund("2025-04-01", 60, interest=500), *START])
    any_book.post([refund("2025-04-02", 100 - 60)])
    with pytest.raises(InputError, match=r"100\.01 refunded"):
        any_book.post([refund("2025-04-03", "0.01")])
    with pytest.raises(InputError, match=r"but 0\.00 charged; post the right charge"):
        any_book.post([reversal({"id": "charged"})])
    assert any_book.post([reversal({"id": "charged"}), charge("success", "2025-03-31", 150)]).posted == 2


@pytest.mark.parametrize("code", ["ab-10", "AB - 10", "\u0410\u0412-10", "AB\u201310", "AB-1O", "\uff21B-10"])
def test_look_alike_codes_are_found_in_one_commit_and_a_rename_is_none(book, code):
    first, second = (event("account_opening", "2025-01-01", each) for each in ("AB-10", code))
    book.init()
    with pytest.raises(InputError, match='differs from account "AB-10"'):
        book.post([first, second])
    book.post([first, event("account_opening", "2025-01-01", "AB-11")])
    assert book.post([second, reversal(first)]).posted == 2


def test_look_alikes_of_one_commit_are_warned_of_and_never_refused(book):
    book.init()
    book.post(START)
    rows = "deposit,2025-02-01,A,5\ndeposit,2025-02-01,A,5.00\ndeposit,2025-02-02,A,5\ndeposit,2025-02-01,A,5,USD\n"
    fees = [("07-01", "06-30"), ("07-09", "06-30"), ("07-01", "05-31")]
    rows += "".join(f"fee_charge,2025-{day},A,7,,management,2025-{end}\n" for day, end in fees)
    found = said(table(book, rows + "fee_charge,2025-07-09,A,7,,management"), "looks like")
    pairs = {(line.partition(":")[0][-1], line.partition(";")[0][-1]) for line in found}
    assert pairs == {("3", "2"), ("7", "6"), ("9", "7")}


def test_init_makes_one_strict_book_however_many_try(location):
    def attempt(firm):
        with Book(location) as book:
            try:
                return firm, book.init(firm=firm).position
            except InputError as error:
                assert "there is a book here already" in str(error)

    with ThreadPoolExecutor(4) as pool:
        ((firm, position),) = filter(None, pool.map(attempt, "ABCD"))
    with Book(location) as book:
        (row,) = book.log(after=position - 1)
    assert (row.event["firm"], row.event["strict"], row.event["date"]) == (firm, True, "1900-01-01")


def test_init_and_strictness_on_the_command_line(cli, tmp_path):
    ahead = json.dumps([*START, valued("2162-01-01", 1)])
    bad = cli("init", "--time-zone", "Moscow")
    assert (bad.status, "Europe/Moscow" in bad.err, list(tmp_path.iterdir())) == (2, True, [])
    assert cli("init", "--format", "json").json() == {"position": 15 + 1}
    assert (cli("init").status, cli("post", "-", input=ahead).status) == (2, 2)
    assert cli("post", "-", "--accept-warnings", input=ahead).err.startswith("warning: ")
    cli("init", "--no-strict", "--book", "lax.db")
    assert [cli("post", "-", "--book", "lax.db", *flag, input=ahead).status for flag in (["--strict"], [])] == [2, 0]


def test_a_setting_that_changes_nothing_is_warned_of(book):
    book.post([*START, settings("2025-02-01", firm="New", id="new")])
    (warning,) = book.post([settings("2025-01-01", firm="Old", time_zone="UTC")]).warnings
    assert 'firm: is outranked by "new", which is dated 2025-02-01' in warning
    assert said(book.post([settings()]), "gives no setting")
    on, off = (settings("2025-03-01", strict=strict, id=None) for strict in (True, False))
    assert [len(book.post([each]).warnings) for each in (on, off, on)] == [0, 0, 1]


@pytest.mark.parametrize("format", ["csv", "xlsx", "json", "jsonl"])
@pytest.mark.parametrize("strict", [True, False])
def test_a_log_posts_back_with_the_new_fields_and_what_was_accepted(book, cli, format, strict):
    book.init(firm="ООО «Ромашка»", time_zone="Asia/Omsk")
    book.post([*START, valued("2025-02-01", 1), charge("success", "2025-04-02", 5, correction=True)])
    book.post([event("fee_refund", "2025-04-03", fee="success", amount=1, interest="0.5", period_end="2025-03-31")])
    book.post([valued("2025-02-01", 2, currency="USD"), valued("2162-01-01", 1)], accept_warnings=True)
    book.post([settings(strict=strict, details="=ИНН 1\n Омск ")])
    cli("log", "-o", f"log.{format}")
    assert cli("post", f"log.{format}", "--book", "copy.db", "--ignore", "*").status == 0
    with Book("copy.db") as copy:
        assert [row.event for row in copy.log()] == [row.event for row in book.log()]


@pytest.mark.parametrize("rows", MISTAKES.values())
def test_each_warning_has_a_code_and_is_said_in_russian(book, rows):
    book.post(START)
    warnings = [each for each in table(book, rows, dry_run=True).warnings if each.code != "grave_suspicion"]
    assert warnings
    for warning in warnings:
        russian = Language("ru").say(warning)
        assert warning.code and russian.startswith("t.csv, строка ")
        assert not {"row", "account", "and", "is", "the"} & set(russian.split())


@pytest.mark.parametrize("dated", ["2025-01-01", "2025-03-31", "2025-12-01"])
def test_a_calendar_bears_on_its_whole_year_whatever_its_date(book, dated):
    book.post(START)
    (warning,) = book.post([event("calendar", dated, None, holidays=["2025-02-03"])]).warnings
    assert (warning.code, warning.parameters["day"]) == ("backdated", date(2025, 1, 1))
