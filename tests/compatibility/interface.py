"""All that a program may rely on, one promise to a line. To add what is new to the pinned list:

python -m tests.compatibility.interface
"""

import dataclasses
import inspect
from pathlib import Path

import click

import feeledger
from feeledger.cli import main
from feeledger.output.flat import columns_of
from feeledger.server.app import create_app
from ledger.events import EVENT_TYPES
from ledger.fees.high_water_mark.terms import HighWaterMarkTerms
from ledger.fees.hurdle.terms import HurdleTerms
from ledger.fees.tiered.terms import Tier, TieredTerms
from projections.sql import tables

PINNED = Path(__file__).with_name("interface.txt")


def promises():
    """A line that ends in `required` is a demand on the caller: it may be dropped, but none may be added."""
    return sorted({*_python(), *_commands(main, "feeledger"), *_routes(), *_fields()})


def _parameters(name, function):
    yield name
    for index, each in enumerate(inspect.signature(function).parameters.values()):
        if each.name != "self":
            place = "keyword" if each.kind is each.KEYWORD_ONLY else f"{each.kind.description} {index}"
            yield f"{name} takes {each.name} ({place})"
            if each.default is not each.empty:
                yield f"{name} defaults {each.name} to {each.default!r}"
            elif each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
                yield f"{name} has {each.name} required"


def _python():
    for name in feeledger.__all__:
        kind = getattr(feeledger, name)
        yield f"python {name}"
        yield from (
            f"python {name} is a {base.__name__}" for base in kind.__mro__[1:] if base.__name__ in feeledger.__all__
        )
        if dataclasses.is_dataclass(kind):
            yield from (f"python {name}.{field.name}" for field in dataclasses.fields(kind))
    book = feeledger.Book
    yield from _parameters("python Book()", book.__init__)
    for name, member in inspect.getmembers(book):
        if not name.startswith("_"):
            yield from _parameters(f"python Book.{name}", member) if callable(member) else [f"python Book.{name}"]
    for name in ("create", "all", "revoke"):
        yield from _parameters(f"python Book.tokens.{name}", getattr(book("unused.db").tokens, name))


def _commands(command, name):
    yield f"command {name}"
    arguments = [each for each in command.params if isinstance(each, click.Argument)]
    yield from (f"command {name} argument {index} {each.name}" for index, each in enumerate(arguments))
    for each in command.get_params(click.Context(command, help_option_names=[])):
        for flag in (*each.opts, *each.secondary_opts) if isinstance(each, click.Option) else ():
            yield f"command {name} {flag}"
            yield from (f"command {name} {flag} {choice}" for choice in getattr(each.type, "choices", ()))
        if each.required:
            yield f"command {name} has {each.name} required"
    for subname, subcommand in getattr(command, "commands", {}).items():
        yield from _commands(subcommand, f"{name} {subname}")


def _routes():
    for path, methods in create_app(feeledger.Book("unused.db"), 1).openapi()["paths"].items():
        for method, operation in methods.items():
            yield f"route {method.upper()} {path}"
            for each in operation.get("parameters", ()):
                yield f"route {method.upper()} {path} {each['name']}"
                if each.get("required"):
                    yield f"route {method.upper()} {path} has {each['name']} required"


def _fields():
    models = EVENT_TYPES | {model.__name__: model for model in (HurdleTerms, HighWaterMarkTerms, TieredTerms, Tier)}
    for name, model in models.items():
        for field, about in model.model_fields.items():
            yield f"event {name} {field}"
            default = about.get_default(call_default_factory=True)
            yield (
                f"event {name} has {field} required"
                if about.is_required()
                else f"event {name} defaults {field} to {default}"
            )
    yield from (f"column log {column}" for column in columns_of(feeledger.LogRow))
    yield from (
        f"table {table.name} {column.name}" for table in (*tables.PUBLISHED, tables.tracking) for column in table.c
    )


if __name__ == "__main__":
    kept = PINNED.read_text(encoding="utf-8").splitlines() if PINNED.exists() else []
    PINNED.write_text("".join(f"{line}\n" for line in sorted({*kept, *promises()})), encoding="utf-8")
