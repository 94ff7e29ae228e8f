"""What the sender of a document should know before it goes out."""

from collections.abc import Iterable, Iterator, Sequence

from ledger.phrases import Coded, coded, filled, joined, name_of, phrase
from replay.controls.verify import SUSPECT, Finding

_NAMED = 3


def cautions(findings: Iterable[Finding], statuses: Sequence[str]) -> Iterator[Coded]:
    """Of a range's findings, and the statuses of its fees."""
    found = [each for each in findings if not each.reviewed_by]
    others = [each for each in found if each.finding not in (SUSPECT, "missing", "blocked")]
    kinds = (
        (coded("open_findings", "open findings: {count} ({some})"), others),
        (coded("open_suspicions", "grave suspicions of the data: {count} ({some})"), _of(found, SUSPECT)),
        (coded("not_billed", "fees that are not billed yet: {count} ({some})"), _of(found, "missing")),
    )
    for blank, rows in kinds:
        if rows:
            some = joined([*map(_named, rows[:_NAMED]), *"…" * (len(rows) > _NAMED)])
            yield filled(blank, count=len(rows), some=some)
    if count := max(statuses.count("blocked"), len(_of(found, "blocked"))):
        yield coded("blocked_fees", "fees that are blocked: {count}", count=count)
    if count := statuses.count("provisional"):
        yield coded("provisional_fees", "fees that are provisional, and may yet change: {count}", count=count)


def _of(findings: Sequence[Finding], name: str) -> list[Finding]:
    return [each for each in findings if each.finding == name]


def _named(row: Finding) -> str:
    day = (
        phrase("{fee} of {day}", fee=name_of(row.fee), day=row.date) if row.fee else phrase("dated {day}", day=row.date)
    )
    if row.finding == "missing":
        return day
    return phrase("{what}: {reason}", what=day, reason=row.detail if row.finding == SUSPECT else name_of(row.finding))
