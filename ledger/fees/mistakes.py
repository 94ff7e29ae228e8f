"""The mistakes that several methods' fees are redone with, to find why a charge is wrong."""

from ledger.phrases import Phrase, named, phrase

OTHER_YEAR_LENGTHS = (360, 365, 366)

DAY_COUNT = named("day_count", "wrong year length")
CLOSING_VALUE = named("closing_value", "closing value for every day")
NOT_PRORATED = named("not_prorated", "not prorated")
HURDLE_IGNORED = named("hurdle_ignored", "hurdle ignored")
HIGH_WATER_MARK_IGNORED = named("high_water_mark_ignored", "high-water mark ignored")
RETAINED_IGNORED = named("retained_ignored", "retained fees ignored")
FEES_NOT_DEDUCTED = named("fees_not_deducted", "other fees not deducted")
TOP_TIER_ON_ALL = named("top_tier_on_all", "top tier on all the profit")
GRACE_IGNORED = named("grace_ignored", "grace period ignored")
FLOW_IGNORED = named("flow_ignored", "flow left out")
WRONG_TERM = named("wrong_term", "a term misapplied")


def year_of(days: int) -> Phrase:
    return phrase("a year of {days} days", days=days)
