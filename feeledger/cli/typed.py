"""What every command takes as people type it: a language, dates in their own form, and either name for a last date."""

import os
import re
from collections.abc import Callable
from copy import copy
from datetime import date
from functools import cached_property, partial
from typing import Any

import click
from click.core import ParameterSource

from feeledger.output import wording

_LANG_VARIABLE = "FEELEDGER_LANG"
_LANG = click.Option(
    ["--lang", "language"],
    type=click.Choice(["en", "ru"]),
    envvar=_LANG_VARIABLE,
    help="The language of messages and tables.  [default: FEELEDGER_LANG, else en]",
)
_LAST_DATE = ("--through", "--to")
_DOTTED = re.compile(r"([0-9]{1,2})\.([0-9]{1,2})\.([0-9]{4})(?![0-9])").match
_TODAY = ("today", "сегодня")


class Command(click.Command):
    def get_params(self, ctx: click.Context) -> list[click.Parameter]:
        """A command whose result is itself in a language has a --lang of its own."""
        help = super().get_params(ctx)[len(self.params) :]
        return [*self._under_both_names, *([] if any(each.name == "lang" for each in self.params) else [_LANG]), *help]

    @cached_property
    def _under_both_names(self) -> list[click.Parameter]:
        params = list(map(copy, self.params))  # The API takes its names from the originals.
        for each in (each for each in params if each.opts[0] in _LAST_DATE):
            each.opts = list(dict.fromkeys([*each.opts, *_LAST_DATE]))
        return params


class Group(click.Group):
    """Lists its commands in the order of use, each with its whole first sentence."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, each.get_short_help_str(limit=1_000)) for name, each in self.commands.items()])


def read_dates(options: dict[str, Any], today: Callable[[], date]) -> None:
    """Turn `31.12.2024` and `today` into the one form that `Book` takes."""
    for each in click.get_current_context().command.params:
        kind, text = each.metavar or (each.name or "").upper(), options.get(each.name or "")
        if kind in ("DATE", "POSITION|TIME") and isinstance(text, str):
            if dotted := _DOTTED(text := text.strip()):
                options[each.name or ""] = f"{dotted[3]}-{dotted[2]:0>2}-{dotted[1]:0>2}{text[dotted.end() :]}"
            elif kind == "DATE" and text.lower() in _TODAY:
                options[each.name or ""] = today().isoformat()


def choose_language(options: dict[str, Any]) -> None:
    """For the rest of this run, its last error message included. Only what people read is translated."""
    context = click.get_current_context()
    if "language" in options:
        lang = options.pop("language")
    elif context.get_parameter_source("lang") is ParameterSource.DEFAULT:  # That default is only the result's.
        lang = os.environ.get(_LANG_VARIABLE)
    else:
        lang = options["lang"]
    if lang == "ru":
        from projections.locale import Language

        context.find_root().call_on_close(partial(setattr, wording, "language", wording.language))
        wording.language = Language(lang)
