"""A book's own currency: how it is set and fixed, and what an event that names none is in."""

import io
import json
from fractions import Fraction

import pytest

from feeledger import Book, InputError, ReadOptions
from tests.feeledger.readers.files import DAILY_RATES, OWN, payment, statement
from tests.story import charge, dues, event, kopecks, rate, reversal, tariff, valued

DAY = "2025-01-01"


def settings(currency, date="2000-01-01", **fields):
    return event("book_settings", date, None, currency=currency, **fields)


def unnamed(fields):
    return {name: value for name, value in fields.items() if name != "id"}


def story():
    """Nothing in it has an id or names a currency."""
    events = [
        tariff("standard", management={"rate": 1}),
        event("account_opening", DAY, tariff="T"),
        event("deposit", DAY, amount=1000),
        valued("2025-03-31", 1000),
    ]
    return list(map(unnamed, events))


def logged(book, *kinds):
    return [row.event for row in book.log() if row.event["type"] in kinds]


def money(book):
    return logged(book, "account_opening", "deposit", "valuation")


def send(book, text, **options):
    return book.post_stream(io.BytesIO(text.encode()), "in.csv", options=ReadOptions(**options))


def refused(call, *arguments, **keywords):
    with pytest.raises(InputError) as error:
        call(*arguments, **keywords)
    assert "rouble" not in str(error.value)
    return [(each.code, each.field) for each in error.value.problems]


@pytest.fixture
def dollars(book):
    book.init(currency="USD")
    book.post(story())
    return book


def test_what_names_no_currency_is_in_the_books(dollars):
    assert [each["currency"] for each in money(dollars)] == ["USD"] * 3
    assert dues(dollars.fees(through="2025-03-31")) == {("management", "2025-03-31"): kopecks(Fraction(10 * 90, 365))}
    named = [each | {"currency": "USD"} for each in story()[1:]]
    assert dollars.post(named).skipped == 3


def as_a_stream(book, events):
    return send(book, "\n".join(map(json.dumps, events)))


def by_one_reused_mapping(book, events):
    def each_in_turn(fields):
        for each in events:
            fields.clear()
            fields |= each
            yield fields

    return book.post(each_in_turn({}))


@pytest.mark.parametrize("way", [Book.post, as_a_stream, by_one_reused_mapping])
@pytest.mark.parametrize("index", [0, 2, 4])
def test_the_settings_may_stand_anywhere_in_the_input(dollars, tmp_path, way, index):
    events = story()
    events.insert(index, settings("USD"))
    with Book(tmp_path / "other.db") as other:
        receipt = way(other, events)
        assert (receipt.posted, receipt.skipped, receipt.warnings) == (5, 0, ())
        assert money(other) == money(dollars)


def test_a_long_iterator_is_read_again_whole(any_book):
    class Text(str):  # A local class cannot be pickled.
        pass

    many = (event("trade", DAY, amount=number, note=Text("a") if number == 7 else "") for number in range(1, 2502))
    last = [settings("EUR"), settings("GBP", "2001-01-01")]
    assert any_book.post(each for part in (story(), many, last) for each in part).posted == 4 + 2501 + 2
    trades = logged(any_book, "trade")
    assert [(each["amount"], each["currency"]) for each in trades] == [(str(n), "GBP") for n in range(1, 2502)]


def test_settings_reversed_in_their_own_commit_do_not_count(book):
    book.post([wrong := settings("USD"), *story(), reversal(wrong)])
    assert {each["currency"] for each in money(book)} == {"RUB"}


def test_what_only_the_first_reading_refused_is_not_reported(book):
    rows = "type,date,currency,rate\nfx_rate,2025-01-01,RUB,0.01\nbook_settings,2000-01-01,USD,\n"
    assert send(book, rows).posted == 2


def test_a_dry_run_shows_the_currency_and_fixes_nothing(book):
    events = [*story()[:3], unnamed(event("deposit", DAY, amount=5, currency="RUB")), settings("USD")]
    preview = book.post(events, dry_run=True).preview
    assert [each.get("currency") for each in preview] == [None, "USD", "USD", "RUB", "USD"]
    book.post([*story(), settings("EUR")])
    assert money(book)[0]["currency"] == "EUR"


def test_it_may_change_until_there_is_an_account_or_a_rate(book):
    book.init(currency="USD")
    book.post(story()[0])
    book.post([*story(), settings("EUR")])
    assert {each["currency"] for each in money(book)} == {"EUR"}


@pytest.mark.parametrize("first", [event("account_opening", DAY), rate(DAY, 2, "CHF")])
def test_an_account_or_a_rate_fixes_it_even_once_reversed(any_book, first):
    any_book.post([usd := settings("USD"), first])
    any_book.post(reversal(first))
    assert refused(any_book.post, iter([settings("EUR")])) == [("currency_fixed", "currency")]
    assert refused(any_book.post, reversal(usd)) == [("currency_fixed", "reverses")]
    assert any_book.post([reversal(usd), settings("USD", firm="Firm")]).posted == 2


def test_a_book_that_never_named_one_is_fixed_in_roubles(book):
    book.post(story())
    assert refused(book.post, settings("USD")) == [("currency_fixed", "currency")]
    assert book.post(settings("RUB")).posted == 1


def test_outranked_settings_cannot_come_into_force_later(book):
    book.post([usd := settings("USD"), *story()])
    assert [each.code for each in book.post(settings("EUR", "1999-01-01")).warnings] == ["outranked"]
    assert refused(book.post, reversal(usd)) == [("currency_fixed", "reverses")]


@pytest.mark.parametrize(
    ("code", "cause"),
    [("JPY", "no_hundredths"), ("KWD", "no_hundredths"), ("ABC", "unknown_currency"), ("XAU", "unknown_currency")],
)
def test_it_is_money_with_hundredths(book, code, cause):
    assert refused(book.init, currency=code) == [(cause, "currency")]


def test_the_books_own_currency_has_no_rate(dollars, tmp_path):
    assert refused(dollars.post, rate(DAY, 1, "USD")) == [("rate_of_own_currency", "currency")]
    assert dollars.post(rate(DAY, "0.01", "RUB")).posted == 1
    with Book(tmp_path / "roubles.db") as roubles:
        assert refused(roubles.post, rate(DAY, 1, "RUB")) == [("rate_of_own_currency", "currency")]


@pytest.mark.parametrize("format", ["csv", "jsonl", "json", "xlsx"])
def test_roubles_in_a_dollar_book_stay_so_through_its_log(cli, book, tmp_path, format):
    assert cli("init", "--currency", "USD").status == 0
    book.post([*story(), rate(DAY, "0.01", "RUB"), event("deposit", DAY, amount=500, currency="RUB")])
    book.post(charge("management", "2025-03-31", "2.48"))
    assert cli("log", "-o", f"log.{format}").status == 0
    assert book.post_files(f"log.{format}").posted == 0
    book.copy(tmp_path / "copy.db")
    with Book(tmp_path / "new.db") as new, Book(tmp_path / "copy.db") as copy:
        new.post_files(f"log.{format}")
        for each in (book, new, copy):
            assert [deposit["currency"] for deposit in logged(each, "deposit")] == ["USD", "RUB"]


@pytest.mark.parametrize(
    "text",
    [
        DAILY_RATES.replace("windows-1251", "utf-8"),
        "nominal;data;curs;cdx\n1;15.02.2025;94,5;Евро",
        "Курсы Банка России\nДата;Валюта;Курс\n15.02.2025;EUR;94,5",
    ],
)
def test_the_bank_of_russias_rates_are_for_a_rouble_book(dollars, text):
    assert refused(send, dollars, text) == [("rates_in_another_currency", None)]


def test_a_tables_units_follow_the_book(dollars):
    assert send(dollars, "date;currency;rate, USD\n2025-02-15;EUR;1.05").posted == 1
    assert refused(send, dollars, "date;currency;rate, RUB\n2025-02-15;EUR;94.5") == [("wrong_currency", "rate, RUB")]
    fee = "date,account,type,amount,currency\n2025-03-31,A,management fee,2.47,"
    assert refused(send, dollars, fee + "RUB") == [("unknown_field", "currency")]
    assert send(dollars, fee + "USD").posted == 1
    totals = "date,account,type,amount,currency\n2025-02-03,A,deposit,5,\n2025-02-03,A,deposit,7,EUR\nTotal USD,,,5,"
    assert send(dollars, totals).posted == 2


@pytest.mark.parametrize(("title", "currency"), [("Flows in USD", "USD"), ("Ввод, руб.", "RUB")])
def test_the_currency_in_a_title_is_applied(dollars, title, currency):
    receipt = send(dollars, f"{title}\ndate;account;type;amount\n2025-02-03;A;deposit;5")
    assert (receipt.warnings, list(dollars.log())[-1].event["currency"]) == ((), currency)


def test_a_row_with_no_currency_is_doubted_on_a_foreign_account_only(dollars):
    dollars.post(event("account_opening", DAY, "R", currency="RUB"))
    assert send(dollars, "date,account,type,amount\n2025-02-03,A,deposit,5").warnings == ()
    with pytest.raises(InputError, match="read as USD, but account R is in RUB"):
        send(dollars, "date,account,type,amount\n2025-02-03,R,deposit,5")


def test_a_currency_given_for_a_files_sums_is_not_the_books(book):
    events = [event("book_settings", DAY, None, firm="Firm"), *story()]
    send(book, json.dumps(events), set={"currency": "USD"})
    assert "currency" not in logged(book, "book_settings")[0]


def test_a_statement_is_in_the_currency_of_its_bank_account(dollars):
    def post(own, amount, **rule):
        return send(dollars, statement(payment(amount, "x", own=own), own=own), set={"account": "A"}, payments=[rule])

    fee = {"type": "fee_charge", "fee": "management"}
    post(OWN, 100, type="deposit")
    assert logged(dollars, "deposit")[-1]["currency"] == "RUB"
    assert refused(post, OWN, -2, **fee) == [("foreign_fee", None)]
    assert post(OWN.replace("810", "840"), -2, **fee).posted == 1
    assert refused(post, "12345", -3, **fee) == [("unknown_currency", None)]
    assert post("12345", -3, **fee, currency="USD").posted == 1


@pytest.mark.parametrize(
    ("books", "columns", "doubtful", "plain"),
    [
        ("CAD", "amount\n", "$5", "US$5"),
        ("CAD", "", "amount, $\n5", "amount, USD\n5"),
        ("BYN", "amount;currency\n", "5;руб.", "5;RUB"),
    ],
)
def test_a_sign_that_the_books_currency_shares_is_not_guessed(book, books, columns, doubtful, plain):
    book.post([settings(books), *story()])
    given = {"set": {"type": "deposit", "date": "2025-02-03", "account": "A"}, "separator": ";"}
    assert [code for code, _ in refused(send, book, columns + doubtful, **given)] == ["ambiguous_currency"]
    send(book, columns + plain, **given)
    assert logged(book, "deposit")[-1]["currency"] == {"CAD": "USD", "BYN": "RUB"}[books]
