"""The API's parameters, under the command line's names. `Book` checks what they mean."""

from collections.abc import Iterable
from typing import Annotated, Any, Literal, TypeVar, get_args, get_origin

import click
from pydantic import BaseModel, ConfigDict, Field, ValidationError, create_model
from pydantic_core import ErrorDetails

from feeledger.commands import Command
from ledger.errors import InputError, Problem, printable
from ledger.events import Fee
from ledger.events.parsing import suggestion
from ledger.phrases import coded, phrase

DEFAULT_LIMIT, LARGEST_LIMIT = 1_000, 10_000

_DATE: dict[str, Any] = {"format": "date"}
_MOMENT = "A position, or a time such as 2024-12-31T18:00:00Z"
_Accounts = Annotated[list[str], Field(description="May be repeated. Without it, the whole book.")]
_KnownAt = Annotated[str | None, Field(description=f"{_MOMENT}: see only what had been recorded by then.")]
#: What a word of a command's usage line stands for. Click's arguments have no help of their own.
_MEANINGS = {
    "ACCOUNT": "The account's code.",
    "FEE": "The kind of fee.",
    "DATE": "The settlement date, as `fees` gives it.",
}


class Parameters(BaseModel):
    # A misspelt `known_at` or `dry_run` that was passed over would do the wrong thing in silence.
    model_config = ConfigDict(extra="forbid")


class Question(Parameters):
    known_at: _KnownAt = None


class Listing(Question):
    format: Literal["json", "jsonl", "csv", "xlsx"] = Field(
        default="json", description="JSON comes in pages. Any other is one file with the whole answer."
    )
    limit: int = Field(default=DEFAULT_LIMIT, ge=1, le=LARGEST_LIMIT, description="The most rows on a page.")


class Paged(Listing):
    cursor: str | None = Field(default=None, description="Where a page starts. Take it from `next`.")


class Log(Listing):
    account: _Accounts = []
    after: int = Field(default=0, ge=0, le=2**62, description="Start after this position.")
    id: list[str] = Field(default=[], max_length=LARGEST_LIMIT, description="Only this event. May be repeated.")


class Document(Question):
    account: str | None = Field(default=None, description="Without it, a zip with a document for each account.")
    format: Literal["pdf", "html", "xlsx"] = Field(default="pdf", description="A statement, or in xlsx a workpaper.")
    from_: str | None = Field(default=None, alias="from", description="The first day.", json_schema_extra=_DATE)
    to: str | None = Field(default=None, description="The last day.", json_schema_extra=_DATE)
    lang: Literal["ru", "en"] = Field(default="ru", description="The language.")
    formulas: bool = Field(default=False, description="Add each fee's calculation to a statement, as an annex.")


class Events(Parameters):
    dry_run: bool = Field(default=False, description="Check everything, and store nothing.")
    strict: bool = Field(default=False, description="Refuse likely mistakes, as a strict book does.")
    accept_warnings: bool = Field(default=False, description="Post likely mistakes, even to a strict book.")
    late: str | None = Field(default=None, description="Why events go into a closed period. The log keeps it.")
    changes: bool = Field(default=False, description="With `dry_run`: give the fees that would move.")


_P = TypeVar("_P", bound=Parameters)


def model_of(command: Command, base: type[_P]) -> type[_P]:
    """The command's parameters, and those of `base`. No caller may name a file on the server."""
    fields: dict[str, Any] = {each.name or "": _field(each) for each in command.parameters if not _is_file(each)}
    if command.formats:
        usual = base.model_fields["format"]
        formats = Literal[(*get_args(usual.annotation), *command.formats)]  # type: ignore[valid-type]
        fields["format"] = formats, Field(default=usual.default, description=usual.description)
    return create_model(f"{command.name.title()}Parameters", __base__=base, **fields)


def _word(parameter: click.Parameter) -> str:
    """As in the usage line, without its brackets and dots."""
    return (parameter.metavar or parameter.name or "").strip("[].").upper()


def _is_file(parameter: click.Parameter) -> bool:
    return _word(parameter) == "FILE" or isinstance(parameter.type, click.Path | click.File)


def _field(parameter: click.Parameter) -> tuple[Any, Any]:
    word, many = _word(parameter), parameter.multiple or parameter.nargs == -1
    kind: Any = Fee if word == "FEE" else str
    about: dict[str, Any] = {"json_schema_extra": _DATE} if word == "DATE" and not many else {}
    if isinstance(parameter.type, click.Choice):
        kind = Literal[tuple(parameter.type.choices)]
    elif isinstance(parameter.type, click.types.BoolParamType):
        kind = bool
    elif isinstance(parameter.type, click.types.IntParamType):
        kind = int
        if isinstance(parameter.type, click.IntRange):
            kind = Annotated[int, Field(ge=parameter.type.min, le=parameter.type.max)]
    if isinstance(parameter, click.Option):
        name, told = max(parameter.opts, key=len).lstrip("-").replace("-", "_"), parameter.help
    else:
        name, told = word.lower(), _MEANINGS.get(word)
    if many:
        whole = "Without it, the whole book." if word == "ACCOUNT" and not parameter.required else None
        kind, told = list[kind], " ".join(filter(None, (told, "May be repeated.", whole)))
        if parameter.required:
            about["min_length"] = 1
        else:
            about["default"] = []
    elif not parameter.required:
        default = parameter.to_info_dict()["default"]
        about["default"] = bool(default) if kind is bool else default
        kind = kind | None if about["default"] is None else kind
    return kind, Field(alias=name, description=told, **about)


def read(model: type[_P], pairs: Iterable[tuple[str, Any]]) -> _P:
    """Raises `InputError` with every problem."""
    fields = {field.alias or name: field for name, field in model.model_fields.items()}
    given: dict[str, Any] = {}
    problems = []
    for name, value in pairs:
        if name not in fields:
            cause = coded("unknown_parameter", "is no parameter here")
            problems.append(Problem("", cause, suggestion(name, fields), printable(name[:100])))
        elif get_origin(fields[name].annotation) is list:
            given.setdefault(name, []).extend(value if isinstance(value, list) else [value])
        elif given.setdefault(name, value) != value:
            problems.append(Problem("", coded("given_twice", "is given twice"), phrase("give it once"), name))
    try:
        parameters = model.model_validate(given)
    except ValidationError as error:
        raise InputError([*problems, *map(_problem, error.errors())]) from None
    if problems:
        raise InputError(problems)
    return parameters


def _problem(error: ErrorDetails) -> Problem:
    name = str(error["loc"][0])
    if error["type"] == "missing":
        return Problem("", coded("missing_parameter", "is missing"), phrase("add it"), name)
    remedy = phrase("{advice}", advice=error["msg"][0].lower() + error["msg"][1:])
    return Problem("", coded("bad_parameter", "is not valid"), remedy, name, str(error["input"])[:200])
