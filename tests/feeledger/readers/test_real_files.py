"""Files as their publishers gave them, where the folder of outside data is at hand."""

from decimal import Decimal

import pytest

from feeledger import InputError
from ledger.events.canonical import posted_form
from ledger.reference.official_calendar import official_calendars
from tests.feeledger.readers.files import read

PAYMENTS = {"set": {"account": "A"}, "payments": [{"type": "deposit"}, {"type": "withdrawal"}]}


@pytest.fixture
def real(shared):
    return lambda name, **options: read((shared / "data" / name).read_bytes(), name, **options)


def test_every_calendar_agrees_with_the_built_in_one(real):
    for calendar in official_calendars()[:14]:
        expected = {name: value for name, value in posted_form(calendar).items() if name != "id"}
        assert real(f"calendar/ru-{calendar.date.year}.xml", decree_days="working") == [expected]


def test_the_calendar_of_2020_is_read_as_written(real):
    (calendar,) = real("calendar/ru-2020.xml")
    assert sum(day.startswith("2020-04") for day in calendar["holidays"]) == 22


def test_every_xml_of_rates_is_read_whole(real, shared):
    paths = sorted((shared / "data/cbr").glob("XML_*20*.xml"))
    assert paths
    for path in paths:
        assert len(real(f"cbr/{path.name}")) == path.read_bytes().count(b"<Value>")


def test_exports_agree_with_the_daily_files_and_with_each_other(real):
    def rates(events):
        return {(event["currency"], event["date"]): event["rate"] for event in events}

    daily = rates(real("cbr/XML_daily_2022-03-15.xml") + real("cbr/XML_daily_2016-08-23.xml"))
    dollars = rates(real("cbr/usd_2016-2025.xlsx"))
    by_day_set = real(
        "cbr/usd_1992-2026_set_dates.csv", columns=["date", "rate"], set={"currency": "USD"}, shift_days=1
    )
    for export in (
        rates(real("cbr/eur_2005-2023.csv")),
        rates(real("csv/excel_cp1251_TRY.csv")),
        dollars,
        rates(by_day_set),
    ):
        common = export.keys() & daily.keys()
        assert common
        assert {key: export[key] for key in common} == {key: daily[key] for key in common}


def test_an_index_goes_in_from_the_exchanges_and_from_investings_files(real, shared):
    given = {"set": {"type": "index_value", "index": "I"}, "ignore": ["*"]}
    daily = real("csv/moex_iss_cp1251_MCXSM.csv", map={"CLOSE": "value"}, **given)
    rows = (shared / "data/csv/moex_iss_cp1251_MCXSM.csv").read_text("cp1251").splitlines()[3:]
    closes = [Decimal(row.split(";")[5].replace(",", ".")) for row in rows if row]
    assert [Decimal(each["value"]) for each in daily] == closes
    with pytest.raises(InputError, match='"VALUE" holds `value`, as "CLOSE" does'):  # That one is the turnover.
        real("csv/moex_iss_cp1251_MCXSM.csv", **given)
    monthly = real("csv/investing_ru_IMOEX.csv", month_end=True, **given)
    rows = (shared / "data/csv/investing_ru_IMOEX.csv").read_text("utf-8").splitlines()[1:]
    closes = [Decimal(row.split('"')[3].replace(".", "").replace(",", ".")) for row in rows]
    assert [Decimal(each["value"]) for each in monthly] == closes
    assert all(each["date"][-2:] >= "28" for each in monthly)


def test_statements_add_up_to_their_own_totals(real):
    for name, received, paid in (("vtb_v102_one_day", 40_000, 41_184), ("all_fields_v103_utf8", 588, 588)):
        events = real(f"1c/{name}.txt", **PAYMENTS)
        sums = [sum(Decimal(e["amount"]) for e in events if e["type"] == kind) for kind in ("deposit", "withdrawal")]
        assert sums == [received, paid]


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("cbr/XML_daily_error.xml", {}, "error reply"),
        ("cbr/usd_1992-2026_set_dates.csv", {}, "no header"),
        ("csv/excel_mixed_dates_EUR.csv", {}, "swapped days and months"),
        ("csv/investing_ru_IMOEX.csv", {}, "not understood"),
        ("csv/moex_iss_cp1251_MCXSM.csv", {}, "not understood"),
        ("1c/sber_v103_129docs.txt", PAYMENTS, "on 2024-07-03, but its payments add up to"),
        ("1c/two_accounts_v103.txt", PAYMENTS, "but its payments add up to"),
    ],
)
def test_refused_for_a_true_cause(real, name, options, words):
    with pytest.raises(InputError, match=words):
        real(name, **options)
