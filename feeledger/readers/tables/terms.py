"""Tariffs as a table: a column for each term."""

from collections.abc import Mapping
from functools import cache
from typing import Any, get_args

from feeledger.readers.cells import BLANK, HOLDS_A_CURRENCY, Cells, given_value, trimmed
from feeledger.readers.tables.sheet import Broken, Number
from feeledger.readers.tables.sheet_cells import is_a_share, sum_of
from feeledger.readers.text.misread import MEND_ONE, Misfit, Misread
from feeledger.readers.text.numbers import scaled
from feeledger.readers.text.units import units_in
from feeledger.readers.text.vocabulary import FEE_WORDS, TERM_TITLES, word
from ledger.events.term_names import blocks_of
from ledger.events.terms import TERMS
from ledger.phrases import coded, phrase

_OF_A_RATE = frozenset(("%", "ставка", "годовых", "rate", "p", "a", "annual"))


def term_of(title: str) -> str | None:
    """Such as `management_fee` or `success.hurdle`."""
    plain = word(title[:200].replace("%", " ")).removeprefix("terms ")
    if units_in(title).scales():
        return None
    bare = " ".join(each for each in plain.split() if each not in _OF_A_RATE).removesuffix(" в год").removesuffix(" в")
    fee = FEE_WORDS.get(bare) or FEE_WORDS.get(bare.removeprefix("вознаграждения "))
    return _terms().get(plain) or TERM_TITLES.get(bare) or (f"{fee}_fee" if fee else None)


@cache
def _terms() -> dict[str, str]:
    paths = (
        (*path, name) for method in TERMS for path, block in blocks_of(method).items() for name in block.model_fields
    )
    return {
        word(" ".join(path)): ".".join(path) for path in paths if len(path) < 3 and path[-1] not in FEE_WORDS
    } | TERM_TITLES


def terms_of(cells: Mapping[str, str], reader: Cells) -> dict[str, Any]:
    """From each term's cell to the terms. Raises `Misfit`."""
    given = (text for key, text in reader.options.set.items() if TERM_TITLES.get(word(key)) == "method")
    method = _method(trimmed(cells.get("method", "")) or next(given, ""))
    blocks, terms = blocks_of(method), dict[str, Any](method=method)
    for name, cell in cells.items():
        if name == "method" or trimmed(cell) in BLANK:
            continue
        *path, term = name.split(".")
        if not path and blocks and term not in blocks[()].model_fields:  # The method may keep it in a fee's block.
            homes = [
                each
                for each in blocks
                if len(each) == 1 and (f"{each[0]}_fee" == term or term in blocks[each].model_fields)
            ]
            if len(homes) == 1:
                path, term = [*homes[0]], "rate" if term.endswith("_fee") else term
        block = blocks.get(tuple(path))
        declared = block.model_fields.get(term) if block else None
        try:
            value = _value(cell, declared.annotation if declared else None, term in getattr(block, "sums", ()), reader)
        except Misread as error:
            raise Misfit(name, error.cause, error.remedy) from None
        # A table has every column in every row, so 0 for a fee that the method lacks says nothing.
        if declared or str(value).strip("0."):
            home = terms.setdefault(path[0], {}) if path else terms
            if term in home:
                raise Misfit(name, coded("repeated_term", "is a term that another column gives too"), MEND_ONE)
            home[term] = value
    return terms


def _method(text: str) -> str:
    if not text:
        remedy = phrase(
            "give it a column, or pass --set method=METHOD with one of: {words}", words=", ".join(sorted(TERMS))
        )
        raise Misfit("method", coded("missing", "is missing"), remedy)
    from projections.locale import Language

    language = Language("en" if text.isascii() else "ru")
    return next((method for method in TERMS if word(text) in (word(method), word(language.name(method)))), text)


def _value(cell: str, annotation: Any, is_a_sum: bool, reader: Cells) -> Any:
    text = trimmed(cell)
    if type(cell) is Broken:
        raise Misread(cell.cause, cell.remedy)
    if type(cell) is Number:
        if is_a_share(cell):
            return f"{scaled(text, 2)}{'%' * is_a_sum}"
        figure, currency = sum_of(cell) if is_a_sum else (text, None)
        if currency not in (None, reader.books):
            raise Misread(*HOLDS_A_CURRENCY)
        return figure
    if annotation is bool:
        return reader.reader("strict")(text)
    if ... in get_args(annotation):
        return reader.reader("terms")(text)
    if is_a_sum:
        return given_value("amount", text, reader)
    # A rate is in percent and never reaches a thousand, so its comma can only be decimal.
    return text.removesuffix("%").strip().replace(",", ".") if text[:1].isdigit() else text
