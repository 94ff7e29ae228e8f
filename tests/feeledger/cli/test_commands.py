"""A command is a method of `Book` and one entry. Toy ones, of the shapes that no real one has yet, show it."""

import ast
import json
import re
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

import pytest
from click import Argument, Choice, Option
from fastapi import APIRouter
from starlette.testclient import TestClient

import feeledger
from feeledger import Book, Rows
from feeledger.cli import main
from feeledger.cli.regular import command_of
from feeledger.commands import Command
from feeledger.output import wording
from feeledger.server import api, schemas
from feeledger.server.app import create_app
from projections.locale import Language
from tests.feeledger.server.visiting import all_rows
from tests.story import funded, tariff, valued


@dataclass(frozen=True)
class Group:
    key: str
    due: Decimal


@dataclass(frozen=True)
class Noted:
    position: int
    said: str
    groups: tuple[Group, ...]
    warnings: tuple[str, ...]


def grouped(book, *, by=(), times=1, chart=None, known_at=None) -> Rows[Group]:
    return Rows(book.position(known_at), None, lambda: (Group(key, Decimal("1.50") * times) for key in by))


def note(book, account, *keys, reason, dry_run=False, posted_by=None) -> Noted:
    groups = tuple(Group(key, Decimal(1)) for key in keys)
    return Noted(book.position(), f"{account} {reason} {dry_run} {posted_by}", groups, ("mind it",))


TOYS = {
    grouped: Command(
        "grouped",
        "Rows of no account.",
        [
            Option(["--by"], type=Choice(["fee", "month", "year"]), multiple=True),
            Option(["--times"], type=int, default=2),
            Option(["--chart"], metavar="FILE"),
        ],
        found=lambda row: row.key == "year",
    ),
    note: Command(
        "note",
        "Writes, and gives one object.",
        [
            Argument(["account"]),
            Argument(["keys"], nargs=-1, required=True, metavar="KEY..."),
            Option(["--reason"], required=True),
            Option(["--dry-run"], is_flag=True),
        ],
        writes=True,
        found=lambda noted: len(noted.groups) > 1,
    ),
}


@pytest.fixture
def toys(book, monkeypatch):
    """Adds the toy commands, and gives a client of their routes."""
    book.post([tariff("tiered", management_fee=1), *funded("2024-01-01"), valued("2024-01-31", 1)])
    routes = APIRouter(prefix=api.PREFIX)
    monkeypatch.setattr(api, "router", routes)
    monkeypatch.setattr(schemas, "COMPONENTS", dict(schemas.COMPONENTS))
    for method, entry in TOYS.items():
        monkeypatch.setattr(Book, entry.name, method, raising=False)
        monkeypatch.setitem(main.commands, entry.name, command_of(entry))
        api.add_route(routes, entry)
    return TestClient(create_app(book), headers={"Authorization": f"Bearer {book.tokens.create('ops', 'poster')}"})


def test_rows_of_no_account_are_listed_and_paged(toys, cli):
    run = cli("grouped", "--by=month", "--by=fee", "--by=year", "--format=json")
    assert (run.status, run.json()) == (1, [{"key": key, "due": "3.00"} for key in ("month", "fee", "year")])
    assert all_rows(toys, "grouped", by=["month", "fee", "year"], limit=2) == (run.json(), [2, 1])
    assert (cli("grouped", "--by=fee").status, toys.get("/api/v1/grouped?by=week").status_code) == (0, 422)


def test_the_api_takes_no_file_of_the_server(toys):
    described = toys.get("/api/v1/openapi.json").json()["paths"]["/api/v1/grouped"]["get"]["parameters"]
    assert {each["name"] for each in described} == {"by", "times", "known_at", "format", "limit", "cursor"}
    assert toys.get("/api/v1/grouped?chart=book.db").json()["problems"][0]["code"] == "unknown_parameter"


def test_a_command_that_writes_gives_one_object_its_warnings_and_its_status(toys, cli):
    arguments = "note", "A", "k1", "k2", "--reason=why", "--posted-by=ops"
    run = cli(*arguments, "--format=json")
    assert (run.status, run.json()["said"], run.err) == (1, "A why False ops", "warning: mind it\n")
    assert toys.post("/api/v1/note?account=A", json={"key": ["k1", "k2"], "reason": "why"}).json() == run.json()
    assert cli(*arguments, "--format=csv").out.split() == ["key,due", "k1,1", "k2,1"]
    assert "A why True ops" in cli(*arguments, "--dry-run").out
    refused = toys.post("/api/v1/note", content=json.dumps({"account": "A", "posted_by": "another"})).json()
    assert {problem["field"] for problem in refused["problems"]} == {"posted_by", "key", "reason"}


def test_one_name_decides_the_language_of_the_command_line(toys, cli, monkeypatch):
    monkeypatch.setattr(wording, "language", Language("ru"))
    assert "Проверено расчётов" in cli("verify").out
    assert "По дням" in cli("explain", "A", "management", "2024-01-31", "--days").out
    assert re.findall("[a-z_]{2,}", cli("fees", "--known-at=soon").err) == ["known_at", "soon"]


def test_the_command_line_and_the_server_use_nothing_private_of_others():
    def private(node):
        if isinstance(node, ast.Attribute) and ast.unparse(node.value) not in ("self", "cls"):
            of_a_named_tuple = node.attr in ("_replace", "_fields", "_asdict")
            return node.attr.startswith("_") and not node.attr.endswith("__") and not of_a_named_tuple
        return isinstance(node, ast.alias) and node.name.startswith("_")

    root = Path(feeledger.__file__).parent
    files = [root / "commands.py", *(file for way in ("cli", "server") for file in (root / way).rglob("*.py"))]
    trees = {file: ast.parse(file.read_text(encoding="utf-8")) for file in files}
    assert [f"{file}:{node.lineno}" for file, tree in trees.items() for node in ast.walk(tree) if private(node)] == []
