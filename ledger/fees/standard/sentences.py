"""The terms of `standard` as a contract would say them. A term that cannot change a fee where it stands is left out."""

from collections.abc import Iterator
from decimal import Decimal

from ledger.account.method import Example
from ledger.fees.sentences import (
    ACTUAL_DAYS,
    ALWAYS_365,
    FROM_THE_ACCOUNT,
    NO_VAT,
    due_in,
    months,
    paragraph,
    steps_listed,
)
from ledger.fees.standard.terms import Entry, Exit, ExitStep, Management, Periodic, Scale, StandardTerms, Success
from ledger.money import ZERO
from ledger.phrases import Phrase, filled, joined, name_of, phrase

_BANDS = (
    phrase("{rate}% on the part up to {top}"),
    phrase("{rate}% on the part from {bottom} to {top}"),
    phrase("{rate}% on the part above {bottom}"),
)
_CLIFFS = (
    phrase("{rate}% if it is {top} or less"),
    phrase("{rate}% if it is above {bottom} and at most {top}"),
    phrase("{rate}% if it is above {bottom}"),
)
_BASES = {
    "daily": phrase("the mean of the account's values on the period's calendar days"),
    "start": phrase("the account's value at the period's start, with that day's deposits and withdrawals"),
    "end": phrase("the account's value on the period's last day, before that day's fees"),
    "mean": phrase("the mean of the account's values at the period's start and at its end"),
    "invested": phrase("the period's mean of the sum invested (deposits less withdrawals since the opening)"),
}
_DAY_COUNTS = {
    "actual": ACTUAL_DAYS,
    "365": ALWAYS_365,
    "360": phrase("Every calendar day counts, and a year has 360 of them."),
    "period": phrase("Each whole {period} counts the same, whatever its length, and a part of one by its days."),
}
#: By whether the losses, and the hurdle, come off the profit.
_SHARES = {
    (False, False): phrase("The success fee is {rate}% of a period's profit."),
    (True, False): phrase("The success fee is {rate}% of what is left of a period's profit after earlier losses."),
    (False, True): phrase("The success fee is {rate}% of the part of a period's profit that exceeds the hurdle."),
    (True, True): phrase(
        "The success fee is {rate}% of what is left of a period's profit after earlier losses and the hurdle."
    ),
}


def in_sentences(terms: StandardTerms, currency: str) -> Iterator[Phrase]:
    entry, management, success = terms.entry, terms.management, terms.success
    if entry:
        yield _entry(entry)
    if management:
        yield _management(management)
    if terms.exit:
        yield _exit(terms.exit)
    scales = [scale for scale in (entry, management) if scale and scale.highest]
    others = bool(scales) or _charges(terms.exit)
    if success:
        yield from _success(success, others, terms.invoiced)
    if (management and management.highest) or (success and success.rate):
        yield phrase(
            "A fee's period ends early, and the fee settles, on the day before its own terms or the account's "
            "currency change, and on the day before the account closes."
        )
    if others or (success and success.rate):
        has_sums = any(scale.floor or len(scale.bands) > 1 for scale in scales)
        yield paragraph(
            phrase("The client pays by invoice, so no fee lowers the account's value.")
            if terms.invoiced
            else FROM_THE_ACCOUNT,
            phrase("VAT of {rate}% is added to each fee.", rate=terms.vat) if terms.vat else NO_VAT,
            phrase("The sums above are in the account's currency.") if has_sums else None,
            due_in(currency),
        )


def _charges(block: Exit | None) -> bool:
    return block is not None and any(step.rate for step in block.steps)


def _flat_rate(scale: Scale) -> Decimal | None:
    """None where the rate depends on the sum."""
    rates = {band.rate for band in scale.bands} or {scale.rate or ZERO}
    return rates.pop() if len(rates) == 1 else None


def _bands(scale: Scale) -> Phrase | None:
    return steps_listed(scale.bands, *(_CLIFFS if scale.cliff else _BANDS))


def _period(block: Periodic) -> Phrase:
    return name_of(f"choice:{block.every}")


def _day_count(block: Periodic) -> Phrase:
    return filled(_DAY_COUNTS[block.day_count], period=_period(block))


def _settles(block: Periodic) -> Phrase:
    if block.anchor == "calendar":
        return phrase("It settles at the end of each calendar {period}.", period=_period(block))
    return phrase("It settles at the end of each {period}, counted from the account's opening.", period=_period(block))


def _entry(block: Entry) -> Phrase:
    if not block.highest:
        return phrase("The entry fee is 0.")
    if (rate := _flat_rate(block)) == 0:
        fee = phrase("The entry fee is {sum} for each day on which cash is deposited.", sum=block.minimum)
    elif rate:
        fee = phrase("The entry fee is {rate}% of the cash deposited on a day.", rate=rate)
    elif block.cliff:
        fee = phrase("The entry fee is one rate on all the cash deposited on a day: {bands}.", bands=_bands(block))
    else:
        fee = phrase("The entry fee is charged by bands of the cash deposited on a day: {bands}.", bands=_bands(block))
    return paragraph(
        fee,
        phrase("It is at least {sum} each time.", sum=block.minimum) if block.minimum and rate != 0 else None,
        phrase("It settles on that day. Securities come in free."),
    )


def _management(block: Management) -> Phrase:
    if not block.highest:
        return phrase("The management fee is 0.")
    base = _BASES[block.base]
    if (rate := _flat_rate(block)) == 0:
        return paragraph(
            phrase("The management fee is a fixed {sum} a year, of which each period bears its part.", sum=block.floor),
            _day_count(block),
            _settles(block),
            phrase("Nothing is due if {base} is 0 or less.", base=base),
        )
    if rate:
        fee = phrase("The management fee is {rate}% a year.", rate=rate)
    elif block.cliff:
        fee = phrase("The management fee is one yearly rate on the whole of its base: {bands}.", bands=_bands(block))
    else:
        fee = phrase("The management fee is charged by bands, at yearly rates: {bands}.", bands=_bands(block))
    if block.prorate_flows:
        flows = phrase("Money that comes or goes within the period counts for the days that it was in the account.")
    else:
        flows = phrase("The base is not adjusted for the dates on which money comes or goes within the period.")
    least = phrase("Each period bears at least its own part of a minimum of {sum} a year.", sum=block.minimum)
    return paragraph(
        fee,
        phrase("Its base is {base}.", base=base),
        None if block.base in ("daily", "invested") else flows,
        phrase("A fixed {sum} a year is added.", sum=block.fixed) if block.fixed else None,
        least if block.minimum > block.fixed else None,
        phrase("Nothing at all is due if the base is 0 or less.") if block.floor else None,
        _day_count(block),
        _settles(block),
    )


def _exit(block: Exit) -> Phrase:
    if not _charges(block):
        return phrase("The exit fee is 0.")
    blanks = [phrase("{rate}% while that is under {time}")]
    blanks += [phrase("then {rate}% while it is under {time}")] * (len(block.steps) - 1)
    steps = joined(
        filled(blank, rate=step.rate, time=_time(step)) for blank, step in zip(blanks, block.steps, strict=True)
    )
    if block.age_of == "account":
        fee = phrase(
            "The exit fee is a share of each withdrawal, by the time since the account's opening: {steps}; then "
            "nothing.",
            steps=steps,
        )
    else:
        fee = phrase(
            "The exit fee is a share of each withdrawal, by the time since that money was deposited: {steps}; then "
            "nothing. Withdrawals use up the oldest deposits first, securities among them, and what exceeds all the "
            "deposits is free.",
            steps=steps,
        )
    return paragraph(fee, phrase("It settles on the day of the withdrawal."))


def _time(step: ExitStep) -> Phrase:
    if step.months:
        return months(step.months)
    return phrase("one day") if step.days == 1 else phrase("{count} days", count=step.days)


def _keeps_losses(block: Success) -> bool:
    """Where each regular period stands alone, only an early settlement hands a loss on."""
    return block.loss_periods != 0 or block.on_withdrawal != "nothing"


def _catches_up(block: Success) -> bool:
    return bool(block.rate) and (block.catch_up == "soft" or block.catch_up > block.rate)


def _success(block: Success, others: bool, invoiced: bool) -> Iterator[Phrase]:
    if not block.rate and block.loss_periods == 0:
        yield phrase("The success fee is 0.")
        return
    # At a rate of 0 the terms still decide which losses later terms will find.
    has_hurdle = bool((block.hurdle or block.benchmark) and (block.rate or block.carry_hurdle))
    if block.rate:
        share = filled(_SHARES[block.loss_periods != 0, has_hurdle and not _catches_up(block)], rate=block.rate)
    else:
        share = phrase("The success fee is 0, but its losses are still counted, for any later terms.")
    if not (block.gross and block.rate):
        fees = phrase("It is taken after the other fees.")
    elif _keeps_losses(block):
        fees = phrase("It is taken before the other fees, though losses are counted after them.")
    else:
        fees = phrase("It is taken before the other fees.")
    yield paragraph(
        share,
        _settles(block),
        phrase("Profit is the change in value, apart from deposits, withdrawals and tax."),
        fees if others else None,
    )
    if has_hurdle:
        yield _hurdle(block)
    if block.rate and block.cap is not None:
        cap = phrase(
            "The success fee is at most {cap}% a year of the value at the period's start, with each deposit and "
            "withdrawal counted from its own day. What this cap cuts off is never charged later.",
            cap=block.cap,
        )
        yield paragraph(cap, _day_count(block))
    yield _losses(block, has_hurdle, invoiced)


def _hurdle(block: Success) -> Phrase:
    if not block.benchmark:
        hurdle = phrase("The hurdle is simple interest of {hurdle}% a year on the capital.")
    elif block.hurdle:
        hurdle = phrase(
            "The hurdle is what the capital would have earned in the index {index}, plus simple interest of "
            "{hurdle}% a year."
        )
    else:
        hurdle = phrase("The hurdle is what the capital would have earned in the index {index}.")
    if block.hurdle_on == "mark" and _keeps_losses(block):
        capital = phrase(
            "The capital is the value at the period's start plus the losses still to be made good, with each "
            "deposit and withdrawal counted from its own day."
        )
    else:
        capital = phrase(
            "The capital is the value at the period's start, with each deposit and withdrawal counted from its own day."
        )
    if block.relative:
        floor = phrase("The hurdle may be below 0, so a loss that is smaller than the index's can earn a fee.")
    else:
        floor = phrase("The hurdle is never below 0, however far the index falls.")
    if block.catch_up == "soft":
        catch_up = phrase("No fee is due until the hurdle is passed; then it is due on the hurdle too.")
    else:
        catch_up = phrase(
            "No fee is due until the hurdle is passed; then the manager takes {share}% of what lies above it, until "
            "the fee has caught up with its full {rate}%.",
            share=block.catch_up,
            rate=block.rate,
        )
    if block.carry_hurdle and _keeps_losses(block):
        unmet = phrase("If the profit left after the fee falls short of the hurdle, the shortfall counts as a loss.")
    else:
        unmet = phrase("A hurdle that is not met is not carried into the next {period}.", period=_period(block))
    return paragraph(
        filled(hurdle, hurdle=block.hurdle, index=block.benchmark),
        capital,
        _day_count(block) if block.hurdle else None,
        phrase("The index is taken as posted, with no conversion of currency.") if block.benchmark else None,
        floor if block.benchmark else None,
        catch_up if _catches_up(block) else None,
        unmet,
    )


def _losses(block: Success, has_hurdle: bool, invoiced: bool) -> Phrase:
    if block.loss_periods is None:
        lapse = phrase("A loss must be made good however long that takes: the high-water mark never lapses.")
    elif block.loss_periods:
        lapse = phrase(
            "A loss counts for {time} after the {period} in which it arose, and then lapses. Profit makes good the "
            "oldest losses first.",
            time=_periods(block, block.loss_periods),
            period=_period(block),
        )
    else:
        lapse = phrase("Each {period} stands alone: no loss is carried into the next.", period=_period(block))
    if block.mark == "before_fee":
        mark = phrase("The mark is the value before the success fee, so that fee must be earned back.")
    else:
        mark = phrase("The mark is the value after the success fee, so that fee need not be earned back.")
    early = block.on_withdrawal != "nothing"
    if block.on_withdrawal == "scale":
        left = phrase("The losses left then shrink by the share of the value that is withdrawn.")
    else:
        left = phrase("A withdrawal does not lessen the losses.")
    unmet = phrase("A hurdle not met by then still counts until the {period} ends.", period=_period(block))
    return paragraph(
        lapse,
        mark if block.rate and _keeps_losses(block) and not invoiced else None,
        phrase(
            "A period also ends on the day before each withdrawal, and the success fee settles for the whole account."
        )
        if early
        else phrase("The success fee does not settle on a withdrawal."),
        unmet if early and has_hurdle and not block.carry_hurdle else None,
        left if _keeps_losses(block) else None,
    )


def _periods(block: Periodic, count: int) -> Phrase:
    if block.every == "month":
        return months(count)
    if block.every == "quarter":
        return phrase("one quarter") if count == 1 else phrase("{count} quarters", count=count)
    return phrase("one year") if count == 1 else phrase("{count} years", count=count)


def example(terms: StandardTerms) -> Example:
    management, success = terms.management, terms.success
    bounds = [band.up_to or ZERO for scale in (terms.entry, management) if scale for band in scale.bands]
    made = Example(deposit_above=max(bounds, default=ZERO))
    if terms.exit:
        step = terms.exit.steps[0]
        made = made._replace(withdrawal_within=step.days or 28 * (step.months or 1))
    elif (success and success.on_withdrawal != "nothing") or (management and management.prorate_flows):
        made = made._replace(withdrawal_within=365)
    if success and success.rate:
        made = made._replace(return_above=success.hurdle, index_falls=success.relative)
        # An entry or exit fee shows on a new account, and a new account has had no loss.
        if success.loss_periods != 0 and not (terms.entry or terms.exit):
            made = made._replace(after_a_loss=lambda invested, _: {"hwm": invested, "inv": invested})
    return made
