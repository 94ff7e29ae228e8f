"""A new kind of movement is watched as a deposit is, without being listed anywhere."""

import subprocess
import sys

# In a process of its own, since a class joins the types of event for good.
PROGRAM = """
import sys
from typing import Literal
from ledger.events import Movement

class Gift(Movement):
    sign = 1
    is_tax = False
    type: Literal["gift"] = "gift"

from feeledger import Book

gift = {"type": "gift", "account": "A", "date": "2162-01-01", "amount": 5}
opening = {"type": "account_opening", "account": "A", "date": "2025-01-01"}
with Book(sys.argv[1]) as book:
    for events in ([opening, gift | {"id": "1"}, gift | {"id": "2"}], [gift | {"id": "3"}]):
        print(*(warning.code for warning in book.post(events).warnings))
"""


def test_a_new_movement_is_warned_of_when_dated_ahead_or_sent_twice(tmp_path):
    run = subprocess.run([sys.executable, "-c", PROGRAM, tmp_path / "book.db"], capture_output=True, text=True)
    assert run.stdout.splitlines() == ["dated_ahead dated_ahead lookalike", "dated_ahead lookalike"], run.stderr
