"""The console's Russian is complete, and holds nothing that is no longer said."""

import ast
from string import Formatter

from jinja2 import nodes

from feeledger.server.console.page import CATALOGS, TEMPLATES
from projections.language import Language, catalog


def said():
    for name in TEMPLATES.list_templates():
        tree = TEMPLATES.parse(TEMPLATES.loader.get_source(TEMPLATES, name)[0])
        yield from (call.args[0].value for call in tree.find_all(nodes.Call) if getattr(call.node, "name", "") == "t")
    for file in sorted(CATALOGS.rglob("*.py")):
        for call in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            called = isinstance(call, ast.Call) and getattr(call.func, "id", getattr(call.func, "attr", None))
            if called in ("phrase", "words") and isinstance(call.args[0], ast.Constant):
                yield call.args[0].value


def test_everything_said_has_its_russian():
    russian = Language("ru", CATALOGS)
    assert [template for template in dict.fromkeys(said()) if russian.words(template) == template] == []


def test_the_catalog_holds_nothing_else():
    assert catalog(CATALOGS / "ru.toml").keys() - set(said()) == set()


def test_a_translation_keeps_its_placeholders():
    def placeholders(text):
        return {name for _, name, _, _ in Formatter().parse(text) if name}

    for english, russian in [*catalog(CATALOGS / "ru.toml").items(), *catalog(CATALOGS / "messages/ru.toml").items()]:
        assert placeholders(english) == placeholders(russian), english
