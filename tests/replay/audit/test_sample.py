import io
import json
import weakref
from dataclasses import replace
from datetime import date
from decimal import Decimal
from hashlib import sha256
from zipfile import ZipFile

import pytest
from starlette.testclient import TestClient

from feeledger import FeeRow, InputError, Sample
from feeledger.server.app import create_app
from replay.audit.sample import drawn
from tests.story import charge, funded, tariff, valued

ENDS = "2024-03-31", "2024-06-30", "2024-09-30", "2024-12-31"


@pytest.fixture
def quarters(book):
    """Eight management fees. No success fee is due, though one was charged; and `USD` has no rate."""
    events = [tariff("hurdle", management_fee=1, success_fee=20), charge("success", ENDS[3], 5, period_end=ENDS[3])]
    for code, currency in {"A": "RUB", "../Б 1": "RUB", "USD": "USD"}.items():
        events += [*funded("2024-01-01", account=code, currency=currency)]
        events += [valued(day, 1_000_000, code, currency=currency) for day in ENDS]
    book.post(events)
    return book


def names(sample):
    return [(row.account, row.fee, str(row.date)) for row in sample.fees]


def test_it_is_the_lowest_hashes_of_the_fees_with_something_due_or_charged(quarters):
    population = [(code, "management", day) for code in ("A", "../Б 1") for day in ENDS] + [("A", "success", ENDS[3])]
    ranked = sorted(population, key=lambda fee: sha256(("\n".join(["7", *fee]) + "\n").encode()).digest())
    sample, every = quarters.audit_sample(size=3, seed=7), quarters.audit_sample(size=99, seed="7")
    assert (names(sample), names(every), sample.population) == (ranked[:3], ranked, 2 * 4 + 1)
    blocked = sum(row.status == "blocked" for row in quarters.fees())
    assert [(each.code, each.parameters["count"]) for each in sample.warnings] == [("blocked_not_sampled", blocked)]
    # By `printf '%s\n' 7 A management 2024-03-31 | sha256sum`.
    assert every.fees[ranked.index(population[0])].rank.startswith("dccee8457afc6da3")


def test_the_seed_that_it_made_up_and_the_position_draw_it_again(quarters):
    first = quarters.audit_sample(size=4)
    quarters.post([*funded("2024-01-01", account="C"), valued(ENDS[3], 1, "C")])
    assert quarters.audit_sample(size=4, seed=first.seed, known_at=first.position) == first
    assert names(quarters.audit_sample(seed=1)) != names(quarters.audit_sample(seed=2))


def test_dates_and_accounts_narrow_the_population(quarters):
    sample = quarters.audit_sample("A", from_="2024-06-30", through="2024-09-30", seed=1)
    assert sorted(names(sample)) == [("A", "management", day) for day in ENDS[1:3]]


def test_it_holds_few_more_rows_than_it_draws():
    class Watched(FeeRow):
        __slots__ = ("__weakref__",)

    alive, most, day = weakref.WeakSet(), [], date(2024, 1, 1)

    def rows():
        for number in range(500):
            alive.add(row := Watched(str(number), "management", day, day, Decimal(1), None, "final", None))
            most.append(len(alive))
            yield row

    assert drawn(Sample(0, "", "seed", 5, (), None, day), rows(), by_default=False).population == 500
    assert max(most) < 10


@pytest.mark.parametrize("given", [{"size": 0}, {"size": 10_001}, {"size": "3"}, {"seed": ""}, {"seed": "a\nb"}])
def test_a_bad_size_or_seed_is_refused(quarters, given):
    with pytest.raises(InputError, match=next(iter(given))):
        quarters.audit_sample(**given)


def test_the_command_line_the_api_and_the_book_agree(quarters, cli):
    run = cli("audit", "sample", "--size", 3, "--seed", 7, "--through", ENDS[2], "--format", "json")
    headers = {"Authorization": f"Bearer {quarters.tokens.create('auditor', 'reader')}"}
    reply = TestClient(create_app(quarters)).get(
        f"/api/v1/audit/sample?size=3&seed=7&through={ENDS[2]}", headers=headers
    )
    ranks = [row.rank for row in quarters.audit_sample(size=3, seed=7, through=ENDS[2]).fees]
    assert (run.status, run.json(), [row["rank"] for row in run.json()["fees"]]) == (0, reply.json(), ranks)
    assert "3 of 9, through 2024-12-31, with seed 7" in cli("audit", "sample", "--size=3", "--seed=7").out
    assert "with seed" in cli("audit", "sample", "--format=csv").err


def test_the_workpapers_go_to_a_folder_or_one_zip_as_known_at_the_sample(quarters, cli, tmp_path):
    asked = "../Б 1", "--size=2", "--seed=7", "--through", ENDS[1]
    assert cli("audit", "sample", *asked, "--workpapers", "papers", "--lang", "en").status == 0
    sample = quarters.audit_sample("../Б 1", size=2, seed=7, through=ENDS[1])
    quarters.post([valued(ENDS[0], 7_654_321, "../Б 1")])
    quarters.audit_workpapers(sample, stream := io.BytesIO(), lang="en")
    archive, papers = ZipFile(stream), [f"{row.number}-_Б_1-management-{row.date}.xlsx" for row in sample.fees]
    assert archive.namelist() == ["sample.json", "sample.xlsx", *papers]
    assert {file.name for file in (tmp_path / "papers").iterdir()} == set(archive.namelist())
    assert json.loads(archive.read("sample.json"))["seed"] == "7"
    for row, name in zip(sample.fees, papers, strict=True):
        paper = ZipFile(io.BytesIO(archive.read(name)))
        cells = b"".join(map(paper.read, paper.namelist())).decode()
        assert (f">{row.due.normalize():f}<" in cells, "7654321" in cells) == (True, False)


@pytest.mark.parametrize("name", ["papers", "papers.zip"])
def test_a_failure_midway_leaves_nothing(quarters, tmp_path, name):
    sample, before = quarters.audit_sample("A", size=2, seed=7), set(tmp_path.iterdir())
    failing = replace(sample, fees=(sample.fees[0], replace(sample.fees[1], account="gone")))
    for output in (tmp_path / name, stream := io.BytesIO()):
        with pytest.raises(InputError, match="gone"):
            quarters.audit_workpapers(failing, output)
    assert (set(tmp_path.iterdir()), stream.getvalue()) == (before, b"")


def test_a_folder_in_use_and_another_books_sample_are_refused(quarters, cli, tmp_path):
    (tmp_path / "papers").mkdir()
    (tmp_path / "papers" / "mine.txt").write_text("keep")
    for place in ("papers", "book.db", "no/such/folder"):
        assert cli("audit", "sample", "--workpapers", place, "--output", "out.csv").status == 2
    assert ([file.name for file in (tmp_path / "papers").iterdir()], (tmp_path / "out.csv").exists()) == (
        ["mine.txt"],
        False,
    )
    with pytest.raises(InputError, match="another book"):
        quarters.audit_workpapers(replace(quarters.audit_sample(), root="00" * 32), io.BytesIO())
