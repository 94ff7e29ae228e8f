"""The Readings: how feeledger decides what the contracts leave open. Explanations cite them."""

from ledger.phrases import Coded, coded

ASSUMED_CHARGED = coded("assumed_charged", "A settlement with nothing on record counts as charged in full.")
REFUND_IS_NO_PROFIT = coded(
    "refund_is_no_profit",
    "A fee's later refund or extra charge counts from the date that it is for, so it is neither a profit nor a loss.",
)
OWN_RATE_EACH_DAY = coded("own_rate_each_day", "A change of terms settles nothing: each day is billed at its own rate.")
LOWER_OF_TWO_TERMS = coded(
    "lower_of_two_terms",
    "When terms change within a period, its loss stays, and the success fee is the lower of what the "
    "terms of its first day and those of its settlement date give.",
)
ONE_METHOD_A_DAY = coded(
    "one_method_a_day", "No day is billed under two methods, so this period starts later than its terms."
)
PERIOD_ENDS_AT_WITHDRAWAL = coded(
    "period_ends_at_withdrawal", "A withdrawal on notice, or of over 85% of the value, ends the period the day before."
)
BASE_NEVER_NEGATIVE = coded("base_never_negative", "The base income is never negative.")
INTERIM_EXCESS_STAYS = coded(
    "interim_excess_stays",
    "Where earlier success fees exceed the final figure, 0 is due, and verify reports the excess.",
)
DAY_OFF_COUNTS_NEXT = coded(
    "day_off_counts_next",
    "An event dated on a day off counts on the next working day, and converts at its own date's rate.",
)
TAX_IS_NO_LOSS = coded("tax_is_no_loss", "Tax is treated like a withdrawal, so it is no loss. Fees are not added back.")
WEEKEND_ACCRUES_LATER = coded(
    "weekend_accrues_later",
    "The minimum return accrues over the gap between the two previous working days, so a weekend "
    "accrues on Tuesday. An invested sum below 0 adds nothing.",
)
GRACE_ENDS_AT_MONTH_END = coded(
    "grace_ends_at_month_end", "Grace ends on the month's last day if that month has no such date."
)
REQUEST_DAY_INCLUDED = coded(
    "request_day_included", "A withdrawal request settles the days accrued, its own day included."
)


READINGS = frozenset(value.code for value in dict(globals()).values() if isinstance(value, Coded))
