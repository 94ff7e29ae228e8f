"""A workpaper's sheet of findings: what `verify` says of the range, with each cause."""

from projections.documents.cells import MONEY, MUTED, WRAPPED, Column, Sheet
from projections.documents.scope import Scope
from projections.documents.wording import moment


def write_findings(scope: Scope, sheet: Sheet) -> None:
    """The open ones, and after them the account's own that a review has accepted."""
    language, words = scope.language, scope.language.words
    columns = [Column(words("Date"), 13), Column(words("Fee"), 28), Column(words("Finding"), 24)]
    sums = words("Due"), words("Waived"), words("Billed or debited"), words("Difference")
    columns += [*(Column(title, 15, True) for title in sums), Column(words("Cause"), 26)]
    sheet.table([*columns, Column(words("Particulars"), 56), Column(words("Key"), 13), Column(words("State"), 36)])
    found = [each for each in scope.findings if each.account or not each.reviewed_by]
    if not found:
        sheet.paragraph(1, words("Nothing is found in this period."), {})
    for row, each in enumerate(sorted(found, key=lambda each: (bool(each.reviewed_by), each.date)), 1):
        sheet.put(row, 0, each.date)
        for column, name in ((1, each.fee), (2, each.finding), (7, each.cause)):
            sheet.put(row, column, name and language.title(name), WRAPPED)
        for column, amount in enumerate((each.due, each.waived, each.charged, each.difference), 3):
            sheet.put(row, column, amount, MONEY)
        sheet.put(row, 8, language.say(each.detail), MUTED)
        sheet.put(row, 9, each.key, MUTED)
        state = words("Not resolved")
        if each.reviewed_at:
            when = moment(scope, each.reviewed_at.isoformat())
            state = words("Accepted by {who} on {when}: {why}", who=each.reviewed_by, when=when, why=each.review_reason)
        sheet.put(row, 10, state, WRAPPED)
