"""Refusals and warnings on a page. Where a command names a flag, the console names its own control."""

from collections.abc import Iterable

from ledger.errors import Problem, excerpt
from ledger.phrases import Phrase, phrase
from ledger.places import place_in_words
from projections.locale import Language

#: By the code of the phrase that each stands in for, whose parameters it takes.
INSTEAD: dict[str, Phrase] = {
    "accept_warnings": phrase("{remedy}; if it is right as it stands, choose “Post them with a warning” below"),
    "add_column": phrase("add one or, if all rows share it, give it in a profile (set: {field}={example})"),
    "add_payment_rule": phrase("add a [[payments]] rule to a profile"),
    "bill_from_or_late": phrase("leave them out by giving {day} as the first day, or say below why they are billed late"),
    "choose_date_order": phrase("choose the order of dates below ({first} or {second})"),
    "choose_decimal": phrase("choose the decimal mark below"),
    "give_late": phrase("if that is right, say why below"),
    "ignore_column": phrase("if no figure depends on it, leave it out in a profile (ignore: '{title}')"),
    "map_column": phrase("say in a profile what it holds (map: {pair}); {otherwise}"),
    "map_column_and_currency": phrase(
        "say in a profile what it holds (map: {pair}; set: currency={currency}); {otherwise}"
    ),
    "mend_or_choose_date_order": phrase("mend it, or choose the order of dates below"),
    "mend_or_choose_decimal": phrase("write it as 1500{mark}25, or choose the decimal mark below"),
    "name_currency": phrase(
        "name the currency that the sum is in: in a column, or in a profile (set: currency) if all share it"
    ),
    "not_valued_yet": phrase(
        "it uses the value of {day}, and no valuation is that late: load it, or choose “Bill provisional fees too”"
    ),
    "or_ignore_column": phrase("{remedy}; if no row needs the column, leave it out in a profile (ignore)"),
    "or_signed": phrase("{remedy}; if all outflows bear a minus, say so in a profile (signed = true)"),
    "post_late": phrase("if that is right, say why below"),
    "rests_on_suspect_data": phrase(
        "on {day} {detail}; if the data is right, accept it among the suspicions on the page that closes the period"
    ),
    "see_accounts": phrase("the book's page lists the accounts"),
    "see_changes": phrase("once it is posted, the page of changes since position {position} shows which fees moved"),
    "see_fees": phrase("the account's page lists its fees"),
    "see_keys": phrase("go back to the list and choose again, for its figures have changed"),
    "see_log": phrase("check the id in the log"),
    "see_quote": phrase("the page of the cost of leaving lists the fees that it would have"),
    "signed_or_reverse": phrase(
        "if outflows bear a minus, say so in a profile (signed = true); undo a flow with a reversal"
    ),
    "title_columns": phrase(
        "title the columns (date, account, type, amount…), or name them in a profile (map, columns)"
    ),
    "unify_numbers": phrase("write all numbers one way; choose the decimal mark below to list those that differ"),
    "wrongly_charged": phrase("{fee} is {finding}: correct or accept it under Findings, or reverse that charge"),
}


def worded(language: Language, problems: Iterable[Problem]) -> list[tuple[str, str, str]]:
    """Each problem's place, cause and remedy."""
    return [
        (
            ", ".join(filter(None, map(language.say, (place_in_words(problem.place), problem.field)))),
            ("" if problem.value is None else f"{excerpt(problem.value)} ") + language.say(problem.cause),
            language.say(problem.remedy),
        )
        for problem in problems
    ]
