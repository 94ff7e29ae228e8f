"""A feeder posts facts, and none of the firm's decisions."""

import pytest

from feeledger import ForbiddenError, InputError, ReadOptions
from ledger.events import EVENT_TYPES
from tests.feeledger.server.visiting import Seen, see, sign_in
from tests.story import charge, event, funded, rate, reversal, tariff, valued

TERMS = tariff("hurdle", id="terms", management_fee=1)
OPENING, DEPOSIT = funded("2024-01-01")
DAY = "2024-04-10"
DECISIONS = [
    tariff("hurdle", "U"),
    TERMS,  # A repeat, which a poster would have skipped.
    event("book_settings", DAY, None, strict=False),
    event("fee_waiver", DAY, fee="management", period_end="2024-03-31", reason="why"),
    event("review", DAY, key="k", reason="why"),
    event("market_move", DAY, None, reason="why"),
    event("period_close", "2024-03-31", None),
    event("tariff_change", DAY),
    event("strategy_switch", DAY, strategy="s"),
    event("currency_change", DAY, currency="USD"),
    event("portfolio_link", DAY, portfolio="p"),
    event("portfolio_unlink", DAY, portfolio="p"),
    event("takeover", DAY),
    event("interim_settlement", DAY),
]


@pytest.fixture
def billed(book):
    book.post([TERMS, OPENING, DEPOSIT, valued("2024-03-31", 1_000_000)])
    book.bill(through="2024-03-31", allow_provisional=True)
    return book


def refused(book, events, **options):
    position = book.position()
    with pytest.raises(ForbiddenError) as caught:
        book.post(events, facts_only=True, **options)
    assert book.position() == position
    return caught.value


def test_it_posts_every_kind_of_fact(any_book, connect):
    any_book.post([TERMS])
    moves = ("withdrawal", "tax_payment", "tax_refund", "trade")
    facts = [
        *(OPENING, DEPOSIT, wrong := valued(DAY, 1_000_000), reversal(wrong), rate(DAY, 90)),
        *(event(kind, DAY, amount=1) for kind in moves),
        *(event(kind, DAY) for kind in ("withdrawal_request", "termination_notice")),
        event("transfer", DAY, amount=1, to="p"),
        charge("management", DAY, 5),
        event("fee_refund", DAY, fee="management", amount=1),
        event("account_closing", "2024-05-20"),
        event("index_value", DAY, None, index="I", value=1),
        event("calendar", "2024-01-01", None, holidays=["2024-01-01"]),
    ]
    assert connect(any_book, "feeder").post("/api/v1/events", json=facts).json()["posted"] == len(facts)
    assert {row.posted_by for row in any_book.log("A")} == {"a feeder"}
    assert sorted({each["type"] for each in (*facts, *DECISIONS)}) == sorted(EVENT_TYPES)


def test_each_decision_is_refused_with_its_place_and_nothing_is_posted(billed, connect):
    position = billed.position()
    reply = connect(billed, "feeder").post("/api/v1/events", json=[valued(DAY, 1_000_000), *DECISIONS])
    failure = reply.json()
    assert (reply.status_code, reply.headers["content-type"]) == (403, "application/problem+json")
    assert (failure["status"], failure["code"], billed.position()) == (403, "forbidden", position)
    assert [(each["place"].split()[-1], each["value"], each["code"]) for each in failure["problems"]] == [
        (str(number), each["type"], "not_a_fact") for number, each in enumerate(DECISIONS, 2)
    ]


def test_a_decision_after_batches_of_facts_undoes_them_and_all_are_counted(billed, monkeypatch):
    for module in ("facts", "post"):
        monkeypatch.setattr(f"feeledger.writing.{module}.BATCH", 2)
    error = refused(billed, [*(rate(f"2024-04-0{day}", 90) for day in range(1, 6)), *[TERMS] * 60])
    assert (len(error.problems), error.count) == (50, 60)


@pytest.mark.parametrize("prefix", ["bill:", "correct:", "waive:", "review:", "close:", " bill:"])
def test_it_cannot_pass_for_a_command(billed, prefix):
    (problem,) = refused(billed, [charge("management", DAY, 1, id=f"{prefix}1")]).problems
    assert problem.code == "reserved_id"


def test_it_reverses_neither_what_it_could_not_post_nor_an_opening(billed):
    billed.post([extra := charge("management", DAY, 1, period_end="2024-03-31", correction=True)])
    assert refused(billed, [extra | {"id": "again"}]).problems[0].field == "correction"
    billed.waive("A", "management", "2024-03-31", reason="why")
    billed.close_period(through="2024-03-31", reason="why")
    targets = [row.event for row in billed.log() if row.event["type"] not in ("calendar", "deposit", "valuation")]
    assert len(targets) == 6  # The terms, the opening, the bill, the correction, the waiver and the close.
    assert [each.value for each in refused(billed, map(reversal, targets)).problems] == [each["id"] for each in targets]


def test_it_sets_no_rule_aside(billed, connect):
    client, ahead = connect(billed, "feeder"), valued("2099-01-01", 1)
    for option in ("late=why", "accept_warnings=true"):
        reply = client.post(f"/api/v1/events?{option}", json=[valued(DAY, 1_000_000)])
        assert (reply.status_code, reply.json()["problems"][0]["field"]) == (403, option.partition("=")[0])
    billed.post([event("book_settings", "2024-01-01", None, strict=True)])
    dressed = ahead | {"position": 1, "recorded_at": "2024-01-01T00:00:00Z"}
    assert billed.post([dressed], dry_run=True).posted == 1
    with pytest.raises(InputError, match="accept-warnings"):
        billed.post([dressed], facts_only=True)


def test_its_bank_debit_replaces_the_charge_of_a_bill(billed, tmp_path):
    (fee,) = (row for row in billed.fees() if row.due)
    (tmp_path / "bank.csv").write_text(f"date,account,type,fee,amount\n{DAY},A,fee_charge,management,{fee.due}\n")
    assert billed.post_files(tmp_path / "bank.csv", options=ReadOptions(bank_debits=True), facts_only=True).posted == 2
    statuses = [row.status for row in billed.log() if row.event["type"] == "fee_charge"]
    assert (statuses, list(billed.verify())) == (["voided", "active"], [])


def test_in_the_console_it_starts_at_the_upload_and_a_file_of_any_format_is_checked(billed, connect):
    client = connect(billed, None)
    assert sign_in(client, billed.tokens.create("custodian", "feeder")).url.path == "/upload"

    def upload(name, text):
        return client.post("/upload", data=see(client, "/upload").hidden, files={"file": (name, text)})

    files = {
        "a.csv": f"type,date,account,tariff\ntariff_change,{DAY},A,T\n",
        "a.toml": 'tariff = "U"\ndate = 2024-01-01\nmethod = "hurdle"\n',
    }
    for reply in (upload(name, text) for name, text in files.items()):
        assert (reply.status_code, "is not for a feeder to post" in reply.text) == (403, True), Seen(reply).text
    checked = Seen(upload("b.csv", f"type,date,account,amount\nvaluation,{DAY},A,1000000\n"))
    assert client.post("/upload/confirm", data=checked.hidden | {"mistakes": "accept"}).status_code == 403
    checked = Seen(upload("b.csv", f"type,date,account,amount\nvaluation,{DAY},A,1000000\n"))
    assert client.post("/upload/confirm", data=checked.hidden).status_code == 200
    assert list(billed.log())[-1].posted_by == "custodian"
