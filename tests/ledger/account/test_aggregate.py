from datetime import date

import pytest
from eventsourcing.application import AggregateNotFoundError

from ledger.account import Account
from ledger.store.opening import open_database
from ledger.store.schema import stream_of
from replay.view import viewing
from tests.story import event, funded, tariff, valued


@pytest.fixture
def repository(book):
    terms = tariff("high_water_mark", success_fee=20, minimum_return={"RUB": 0})
    book.post([terms, *funded("2023-01-09"), valued("2023-03-30", 1_500_000), valued("2023-03-31", 1_500_000)])
    book.post([event("deposit", "2023-02-01", amount=200_000)])
    with viewing(open_database(book.name)) as view:
        yield view.ledger.repository


def test_the_repository_gives_an_account_that_folds_its_events_in_business_order(repository):
    account = repository.get(stream_of("A"))
    assert isinstance(account, Account) and (account.code, account.version) == ("A", 5)
    state = account.state_on(date(2023, 3, 31))
    assert (state.period_start, state.inv, state.hwm) == (date(2023, 1, 9), 1_200_000, 1_500_000 - 1_200_000)
    assert [(each.fee, each.date, each.due) for each in account.fees(date(2023, 3, 31))] == [
        ("success", date(2023, 3, 31), 300_000 // 5)
    ]


def test_it_answers_for_any_later_day(repository):
    assert len(repository.get(stream_of("A")).fees(date(2025, 12, 31))) == 3 * 4


def test_an_earlier_version_lacks_the_late_deposit(repository):
    assert repository.get(stream_of("A"), version=4).state_on(date(2023, 3, 31)).inv == 1_000_000


def test_a_stream_with_no_opening_is_no_account(repository):
    with pytest.raises(AggregateNotFoundError):
        repository.get(stream_of("B"))
