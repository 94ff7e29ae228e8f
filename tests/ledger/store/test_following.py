"""A book is an `eventsourcing` application that a stock follower can follow, and that no one can save to."""

import subprocess
import sys
from datetime import date
from decimal import Decimal

import pytest
from eventsourcing.application import AggregateNotFoundError, Application
from eventsourcing.domain import Aggregate
from eventsourcing.system import Follower, NotificationLogReader

from feeledger import BookError, InputError
from ledger.account import Account
from ledger.events import Deposit, FeeCharge
from ledger.store import mapper
from ledger.store.following import RecordedEvent
from tests.replay.audit.small_book import cut, fill, position_of, tamper
from tests.story import ROOT, charge, funded, reversal, tariff, valued
from tests.test_docs import blocks

CORRECTION = charge("management", "2024-03-31", "0.10", id="A/more", correction=True)


class Listener(Follower):
    def __init__(self, book, topics=()):
        super().__init__()
        self.topics, self.heard = topics, {}
        self.follow(book.application.name, book.application.notification_log)

    def policy(self, recorded, processing_event):
        self.heard[processing_event.tracking.notification_id] = recorded

    def pull(self):
        self.pull_and_process("feeledger")
        return [each.event for each in self.heard.values()]


@pytest.mark.parametrize("section", [Follower.pull_section_size, 1, 10**18])
def test_a_stock_follower_gets_every_event_once_and_typed(any_book, section, monkeypatch):
    monkeypatch.setattr(Listener, "pull_section_size", section)
    end, listener = fill(any_book)[-1], Listener(any_book)
    assert [each.id for each in listener.pull()] == [row.event["id"] for row in any_book.log()]
    assert list(listener.heard) == list(range(1, end + 1))
    deposit = next(each for each in listener.heard.values() if type(each.event) is Deposit)
    assert isinstance(deposit, RecordedEvent) and not hasattr(deposit, "amount")
    assert (deposit.originator_id, deposit.originator_version) == (any_book.application.account_id("A"), 2)
    assert repr((deposit.event.amount, deposit.event.date)) == repr((Decimal(1_000_000), date(2024, 1, 1)))
    listener.heard.clear()
    any_book.post([CORRECTION])
    assert [each.id for each in listener.pull()] == ["A/more"]


def test_a_filter_takes_every_version_and_an_old_one_has_todays_fields(any_book):
    fill(any_book), any_book.post([CORRECTION])
    charges = Listener(any_book, [*RecordedEvent.topics("fee_charge"), "firm.orders:Order.Placed"]).pull()
    assert [(each.amount, each.correction) for each in charges] == [(5000, False), (Decimal("0.10"), True)]
    with pytest.raises(InputError, match="is no type of event"):
        RecordedEvent.topics("fee_charges")


def test_an_old_version_goes_through_its_upcast(book, monkeypatch, request):
    fill(book), book.post([CORRECTION])
    monkeypatch.setattr(FeeCharge, "upcast_v1_v2", lambda state: state.update(note="upcast"), raising=False)
    mapper._decoder.cache_clear(), request.addfinalizer(mapper._decoder.cache_clear)
    assert [each.note for each in Listener(book, RecordedEvent.topics("fee_charge")).pull()] == ["upcast", ""]


def test_a_filter_never_passes_over_another_version_in_silence(book):
    fill(book)
    listener = Listener(book, ["fee_charge.v1"])
    assert len(listener.pull()) == 1
    book.post([CORRECTION])
    for wrong in (listener, Listener(book, ["fee_charge"])):
        with pytest.raises(InputError) as refused:
            wrong.pull()
        assert refused.value.problems[0].code == "version_left_out"


def test_the_log_takes_sections_and_numbers_of_any_size(any_book):
    end, log = fill(any_book)[-1], any_book.application.notification_log
    assert [each.id for each in NotificationLogReader(log).read(start=3)] == list(range(3, end + 1))
    whole = log[f"1,{10**30}"]
    assert (whole.id, len(whole.items), whole.next_id) == (f"1,{end}", end, None)
    assert len(log.select(-(10**30), sys.maxsize, stop=10**30)) == end
    assert log.select(10**30, 10) == log.select(1, 0) == log.select(1, -1) == []
    assert any_book.application.recorder.max_notification_id() == end


def test_a_follower_that_is_past_the_logs_end_is_told(any_book, location):
    ends, listener = fill(any_book), Listener(any_book)
    listener.pull()
    cut(location, ends[-2])
    with pytest.raises(InputError, match=f"position {ends[-1]}: is past the book's last, {ends[-2]}"):
        listener.pull()


def test_the_repository_gives_the_account_as_it_stands_at_each_call(any_book):
    any_book.post([tariff("hurdle", success_fee=20), *funded("2023-01-01"), valued("2023-12-31", 1_100_000)])
    application, end = any_book.application, date(2023, 12, 31)
    id = application.account_id("A")
    before = application.repository.get(id)
    any_book.post([valued("2023-12-31", 1_200_000)])
    accounts = before, application.repository.get(id), application.repository.get(id, version=3)
    assert type(before) is Account
    assert [each.fees(end)[-1].due for each in accounts] == [
        profit * 20 // 100 for profit in (100_000, 200_000, 100_000)
    ]
    assert [each.event.type for each in application.events.get(id, lte=2)] == ["account_opening", "deposit"]
    assert id in application.repository
    with pytest.raises(AggregateNotFoundError):
        application.repository.get(application.account_id("B"))


def test_saving_is_refused_and_the_environment_is_ignored(book, monkeypatch):
    monkeypatch.setenv("PERSISTENCE_MODULE", "no.such.module")
    end, application = fill(book)[-1], book.application
    assert isinstance(application, Application)
    for save in (lambda: application.save(Aggregate()), lambda: application.events.put(Aggregate().collect_events())):
        with pytest.raises(BookError, match="only reads") as refused:
            save()
        assert refused.value.code == "application_read_only"
    assert book.position() == end


def test_an_unknown_topic_is_damage_to_a_follower(any_book, location):
    fill(any_book)
    position = position_of(any_book, "A/charge")
    tamper(location, "UPDATE events SET topic = 'gift.v1' WHERE id = 'A/charge'")
    listener = Listener(any_book)
    with pytest.raises(BookError, match="the book is damaged"):
        listener.pull()
    assert max(listener.heard) < position


def test_the_documented_follower_resumes_from_its_tracking_record(book, tmp_path):
    follower, account = (text.replace("H-001", "A") for _, text in blocks(ROOT / "docs" / "following.md"))

    def run(text):
        (tmp_path / "program.py").write_text(text, encoding="utf-8")
        done = subprocess.run([sys.executable, "program.py"], cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout.splitlines()

    fill(book)
    assert run(follower) == ["resuming after None", "charged to A: 5000"]
    book.post([CORRECTION, charge("management", "2024-06-30", 700), reversal({"id": "A/charge"})])
    total = 5000 + Decimal("0.1") + 700 - 5000
    resumed, charged = run(follower)
    assert (resumed, Decimal(charged.split()[-1])) == (f"resuming after {position_of(book, 'A/charge')}", total)
    assert run(follower) == [f"resuming after {book.position()}", charged]
    assert run(account) == ["1100000.00"]
