import json
import subprocess
import sys
from pathlib import Path

# In a process of its own, since an event type joins the ledger by being defined.
NEW_EVENT = """
import json
from typing import Literal
from ledger.events.fields import Amount, Currency, Date, Flag, Percent, Text
from ledger.events.of_account import AccountEvent

class Pledge(AccountEvent):
    type: Literal["pledge"] = "pledge"
    worth: Amount
    haircut: Percent
    held_in: Currency
    until: Date | None = None
    reviews: tuple[Date, ...] = ()
    callable: Flag = False
    remark: Text = ""

from tests.feeledger.readers.files import read
print(json.dumps(read(
    "type;date;account;worth;haircut;held_in;until;reviews;callable;remark\\n"
    "pledge;01.02.2025;A;1 500,25;2,5;евро;31.12.2025;01.06.2025, 01.09.2025;да;-\\n"
    "Итого;;;1 500,25;99;;;;;\\n"
)))
"""


def test_a_new_event_is_read_from_a_table_by_what_its_model_declares():
    done = subprocess.run([sys.executable, "-c", NEW_EVENT], cwd=Path(__file__).parents[3], capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    assert json.loads(done.stdout) == [
        {
            "type": "pledge",
            "date": "2025-02-01",
            "account": "A",
            "worth": "1500.25",
            "haircut": "2.5",
            "held_in": "EUR",
            "until": "2025-12-31",
            "reviews": ["2025-06-01", "2025-09-01"],
            "callable": True,
            "remark": "-",
        }
    ]
