"""What the steps of a `standard` fee say in words, beside their formulas. Only a traced calculation gets any."""

from ledger.fees.standard.terms import Management, Periodic, Scale, Success
from ledger.formula.calculator import Calculator
from ledger.phrases import Phrase, phrase

OLDEST_FIRST = phrase("Withdrawals use deposits up oldest first, and each part pays by the age of its deposit.")


def on_scale(calc: Calculator, scale: Scale) -> list[Phrase]:
    notes = []
    if calc.traced and scale.cliff:
        notes.append(phrase("The whole sum pays the rate of the band that it ends in."))
    elif calc.traced and scale.bands:
        notes.append(phrase("Each band's rate applies to the part of the sum that lies in it."))
    if calc.traced and scale.minimum:
        notes.append(phrase("The minimum applies where it is the higher."))
    return notes


def on_base(calc: Calculator, block: Management) -> list[Phrase]:
    if calc.traced and block.prorate_flows:
        return [phrase("Each flow counts for the share of the period's days that follow it.")]
    return []


def on_days(calc: Calculator, block: Periodic) -> list[Phrase]:
    if calc.traced and block.day_count == "period":
        return [phrase("Every full period is an equal part of a year, whatever its number of days.")]
    return []


def on_result(calc: Calculator, block: Success, with_fees: bool) -> list[Phrase]:
    if not (calc.traced and with_fees):
        return []
    if block.gross:
        return [phrase("It is before the other fees, so those that came off the value are added back.")]
    return [phrase("It is after the other fees, so those that the closing value does not bear are taken off.")]


def on_hurdle(calc: Calculator, block: Success) -> list[Phrase]:
    if not calc.traced:
        return []
    return [phrase("The opening value and each day's flow earn it for their own days."), *on_days(calc, block)]


def on_index(calc: Calculator, block: Success) -> list[Phrase]:
    if not calc.traced:
        return []
    notes = [phrase("I is the value of {index}, as last posted by the day in question.", index=block.benchmark)]
    if block.relative:
        notes.append(phrase("A fall of the index counts too, so the hurdle may be below 0."))
    return notes


def on_share(calc: Calculator, block: Success) -> list[Phrase]:
    if not calc.traced:
        return []
    notes = [phrase("Nothing is due unless X is above 0.")]
    if block.catch_up == "soft":
        notes.append(phrase("Once the hurdle is passed, the rate applies to the hurdle too."))
    elif block.catch_up:
        notes.append(phrase("X pays the catch-up share, until the fee reaches the rate on X and the hurdle together."))
    return notes
