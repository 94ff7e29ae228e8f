"""--lang translates what people read, for one run, and nothing that a program reads."""

import click
import pytest

from feeledger.cli import main
from tests.story import charge, funded, tariff, valued


@pytest.fixture(autouse=True)
def _a_book(book, monkeypatch):
    monkeypatch.delenv("FEELEDGER_LANG", raising=False)
    book.post([tariff("hurdle", management_fee=1), *funded("2024-03-20"), valued("2024-03-31", 1_000_000), charge("management", "2024-03-31", 5000)])  # fmt: skip


def commands(group):
    for each in group.commands.values():
        yield from commands(each) if isinstance(each, click.Group) else [each]


def test_every_command_takes_it_once():
    for each in commands(main):
        assert sum("--lang" in parameter.opts for parameter in each.get_params(click.Context(each))) == 1, each.name


def test_results_and_errors_are_translated_and_the_next_run_is_not(cli):
    page = cli("explain", "A", "management", "2024-03-31", "--lang=ru").out
    assert "31.03.2024" in page and "Settles" not in page and "\\x" not in page + cli("verify", "--lang=ru").out
    assert cli("fees", "B", "--lang=ru").err.startswith("ошибка: ")
    assert cli("fees", "B").err.startswith("error: ")


@pytest.mark.parametrize("format", ["json", "csv"])
def test_what_programs_read_stays_the_same(cli, format):
    assert cli("verify", "--format", format, "--lang=ru").out == cli("verify", "--format", format).out


def test_the_variable_sets_it_and_the_flag_outranks_that(cli, monkeypatch):
    monkeypatch.setenv("FEELEDGER_LANG", "ru")
    assert cli("fees", "B").err.startswith("ошибка") and cli("fees", "B", "--lang=en").err.startswith("error")
    assert "годовых" in cli("tariffs").out and "a year" in cli("tariffs", "--lang=en").out
    assert cli("report", "B", "-o", "b.html").err.startswith("ошибка")
    monkeypatch.setenv("FEELEDGER_LANG", "de")
    assert cli("fees").status == 2


def test_a_document_keeps_its_own_default(cli, tmp_path, monkeypatch):
    assert cli("report", "A", "-o", "a.html").err.startswith("Wrote")
    monkeypatch.setenv("FEELEDGER_LANG", "en")
    cli("report", "A", "-o", "b.html")
    assert all('lang="ru"' in (tmp_path / file).read_text(encoding="utf-8") for file in ("a.html", "b.html"))
