"""All that a program may rely on, one promise to a line. To add what is new to the pinned list:

python -m tests.compatibility.interface
"""

import dataclasses
import inspect
from pathlib import Path
from typing import get_args

import click
from pydantic import BaseModel

import feeledger
from feeledger.cli import main
from feeledger.output.flat import columns_of
from feeledger.server.app import create_app
from ledger.events import EVENT_TYPES
from ledger.events.terms import TERMS
from projections.sql import tables

PINNED = Path(__file__).with_name("interface.txt")
PACKAGES = ("feeledger", "ledger", "projections", "replay")
#: `Book` is listed with its parameters, and the methods of the other two are those of `eventsourcing`.
ELSEWHERE = ("Book", "BookApplication", "RecordedEvent")
INTERNAL = {"add", "swapped"}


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
            for index, field in enumerate(dataclasses.fields(kind)):
                yield from (f"python {name}.{field.name}", f"python {name}.{field.name} is field {index}")
        if name not in ELSEWHERE:
            yield from (f"python {name}.{member}" for member in _offered_by(kind) - INTERNAL)
    book = feeledger.Book
    yield from _parameters("python Book()", book.__init__)
    for name, member in inspect.getmembers(book):
        if not name.startswith("_"):
            yield from _parameters(f"python Book.{name}", member) if callable(member) else [f"python Book.{name}"]
    for name in ("create", "all", "revoke"):
        yield from _parameters(f"python Book.tokens.{name}", getattr(book("unused.db").tokens, name))


def _offered_by(kind):
    """The methods and properties that the product's own classes give it."""
    own = (base for base in kind.__mro__ if base.__module__.partition(".")[0] in PACKAGES)
    members = (each for base in own for each in vars(base).items() if not each[0].startswith("_"))
    return {name for name, member in members if inspect.isroutine(member) or isinstance(member, property)}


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


def _models_under(hint):
    if isinstance(hint, type) and issubclass(hint, BaseModel):
        yield hint
        yield from (model for field in hint.model_fields.values() for model in _models_under(field.annotation))
    yield from (model for part in get_args(hint) for model in _models_under(part))


def _fields():
    models = EVENT_TYPES | {model.__name__: model for terms in TERMS.values() for model in _models_under(terms)}
    for name, model in models.items():
        for field, about in model.model_fields.items():
            yield f"event {name} {field}"
            default = about.get_default(call_default_factory=True)
            yield (
                f"event {name} has {field} required"
                if about.is_required()
                else f"event {name} defaults {field} to {default}"
            )
    for index, column in enumerate(columns_of(feeledger.LogRow)):
        yield from (f"column log {column}", f"column log {column} is number {index}")
    yield from (
        f"table {table.name} {column.name}" for table in (*tables.PUBLISHED, tables.tracking) for column in table.c
    )


if __name__ == "__main__":
    kept = PINNED.read_text(encoding="utf-8").splitlines() if PINNED.exists() else []
    PINNED.write_text("".join(f"{line}\n" for line in sorted({*kept, *promises()})), encoding="utf-8")
