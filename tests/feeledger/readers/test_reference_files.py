"""Tariffs, the Bank of Russia's rates, and calendars."""

import pytest

from tests.feeledger.readers.files import CALENDAR, DAILY_RATES, column, read, read_fully
from tests.story import ROOT

TARIFF = 'tariff = "T"\ndate = 2025-01-01\nmethod = "hurdle"\nmanagement_fee = 1.1\n'
DYNAMIC = """<ValCurs ID="R01375" DateRange1="01.02.2025" DateRange2="05.02.2025">
<Record Date="01.02.2025" Id="R01375"><Nominal>10</Nominal><Value>99,5000</Value></Record>
<Record Date="04.02.2025" Id="R01375"><Nominal>1</Nominal><Value>10,0500</Value></Record></ValCurs>"""


def test_there_is_an_example_of_each_method_and_they_post_once(book):
    files = sorted((ROOT / "examples/tariffs").glob("*.toml"))
    assert book.post_files(*files).posted >= len(files)
    assert book.post_files(*files).posted == 0
    methods = {row.event["terms"]["method"] for row in book.log() if "terms" in row.event}
    assert methods == {"hurdle", "high_water_mark", "tiered", "standard"}


@pytest.mark.parametrize(
    "text",
    [
        TARIFF.replace("2025-01-01", '"01.01.2025"').replace("1.1", '"1,1 %"'),
        TARIFF.replace("method", "[terms]\nmethod"),
        "# Тариф\n[[tariff]]\n" + TARIFF.replace("tariff", "name"),
    ],
)
def test_forms_of_a_tariff(text):
    assert read(text.encode("cp1251"), "upload") == read(TARIFF, "upload")
    assert read(text, "upload")[0]["terms"]["management_fee"] == "1.1"


@pytest.mark.parametrize("encoding", ["cp1251", "utf-8", "utf-16"])
def test_daily_rates_are_for_one_unit_from_the_date_given(encoding):
    assert read(DAILY_RATES.encode(encoding)) == [
        {"type": "fx_rate", "date": "2025-02-15", "currency": "USD", "rate": "90.125"},
        {"type": "fx_rate", "date": "2025-02-15", "currency": "JPY", "rate": "0.595"},
    ]


def test_only_the_wanted_currencies_are_kept():
    events, warnings = read_fully(DAILY_RATES, currencies=["jpy", "EUR"])
    assert [event["currency"] for event in events] == ["JPY"]
    assert "no rate of EUR" in warnings


def test_a_nominal_may_change_and_an_export_gives_the_same_events():
    export = "nominal;data;curs;cdx\n10;01.02.2025;99,5000;Китайских юаней\n1;04.02.2025;10,0500;Китайский юань\n"
    assert column("rate", DYNAMIC) == ["9.95", "10.05"]
    assert read_fully(export.encode("cp1251")) == read_fully(DYNAMIC)


def test_a_calendar_keeps_only_the_days_that_differ_from_a_plain_week(cli, post):
    assert "by decree" in post(CALENDAR).warnings[0]
    days = [(row["date"], row["kind"]) for row in cli("calendar", 2030, "--format", "json").json()]
    assert days == [
        ("2030-01-01", "holiday"),
        ("2030-04-27", "workday"),
        ("2030-06-03", "holiday"),
        ("2030-11-02", "workday"),
    ]
    then = post(CALENDAR, decree_days="working").position - 1
    assert "2030-06-03" not in cli("calendar", 2030).out
    assert "2030-06-03" in cli("calendar", 2030, "--known-at", then).out
    assert cli("calendar", 2031).status == 2


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (TARIFF.replace("management_fee", "managment_fee"), "terms.managment_fee: is no term of this method"),
        (TARIFF.replace("1.1", "1,1"), "is not TOML"),
        (TARIFF.replace("1.1", "nan"), "is not a number"),
        (TARIFF + ".".join("a" * 50) + " = 1", "nested"),
        (TARIFF + "x = {" + ".".join("a" * 50) + " = 1}", "nested"),
        ('decimal = "comma"', "--profile"),
        ("<ValCurs>Error in parameters</ValCurs>", "error reply"),
        ('<ValCurs ID="R01235"/>', "holds no rates"),
        (DAILY_RATES[:-20], "not well-formed"),
        (DAILY_RATES.replace("<Nominal>100</Nominal>", ""), "rate 2, Nominal: is missing"),
        (DAILY_RATES.replace(">100<", ">0<"), "is no count of units"),
        (DYNAMIC.replace("R01375", "R09999"), "--set currency"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><ValCurs>&b;</ValCurs>', "entities"),
        ("<!DOCTYPE html><html></html>", "web page"),
        (CALENDAR.replace("03.07", "02.30"), "is no day of 2030"),
        (CALENDAR.replace('t="3"', 't="4"'), "is no kind of day"),
        (CALENDAR.replace("2030", "9999"), "is no year"),
        (CALENDAR.replace('lang="ru"', 'country="kz"'), 'calendar of "kz"'),
    ],
)
def test_refusals(refused, text, words):
    assert words in refused(text, "upload")
