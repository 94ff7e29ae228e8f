"""Stored forms: a topic decides how a payload is read, and a model may grow without changing what is stored."""

import json
import os
import shutil
import subprocess
import sys
from typing import Literal

import pytest

from ledger.events import EVENT_TYPES, FeeCharge, Movement
from ledger.events.forms import form_of, forms_of
from ledger.events.parsing import parse_event
from ledger.store.mapper import UNREADABLE, decode
from tests.conftest import plain_sql
from tests.story import ROOT, charge, event

OLD = ROOT / "tests" / "compatibility" / "format-1"


@pytest.mark.parametrize(
    ("fields", "topic", "format"),
    [
        (charge("success", "2024-01-01", 1, correction=False), "fee_charge.v1", 1),
        (charge("success", "2024-01-01", 1, correction=True), "fee_charge.v2", 2),
        (event("book_settings", "2024-01-01", None), "book_settings.v1", 2),
    ],
)
def test_an_event_takes_the_oldest_form_that_holds_it(fields, topic, format):
    form = form_of(parse_event(fields, ""))
    assert (form.topic, form.format) == (topic, format)


def test_the_topic_decides_what_a_payload_means():
    payload = json.dumps(charge("success", "2024-01-01", "1", correction=True))
    assert [decode(form.topic, payload).correction for form in forms_of(FeeCharge)] == [False, True]
    for topic in ("deposit.v1", "fee_charge.v3", "fee_charge", "custody.v1"):
        with pytest.raises(UNREADABLE):
            decode(topic, payload)


def test_a_movement_that_does_not_say_which_way_it_moves_cannot_be_defined():
    with pytest.raises(TypeError, match="must set sign and is_tax"):

        class Coupon(Movement):
            type: Literal["coupon"] = "coupon"

    assert "coupon" not in EVENT_TYPES


def stored(product, folder):
    """What a copy of the product makes of the format 1 book, and of its events posted afresh with no ids."""

    def run(*arguments):
        command = [sys.executable, "-m", "feeledger", *map(str, arguments), "--format", "json"]
        environment = os.environ | {"PYTHONPATH": str(product)}
        return json.loads(subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True).stdout)

    folder.mkdir()
    shutil.copy(OLD / "book.db", folder)
    log = run("log")
    events = [{name: row[name] for name in row if name != "id"} for row in log if row["type"] != "reversal" and row["status"] == "active"]  # fmt: skip
    events += [charge("success", "2024-12-31", 1, "M", correction=True), event("book_settings", "2024-01-01", None, strict=False)]  # fmt: skip
    (folder / "events.json").write_text(json.dumps([each | {"id": None} for each in events]))
    run("post", "events.json", *sorted((ROOT / "examples" / "tariffs").glob("*.toml")), "--book", "new.db")
    with plain_sql(folder / "new.db") as sql:
        rows = sql.exec_driver_sql("SELECT id, topic, payload FROM events ORDER BY position").all()
    again = [{name: row[name] for name in row if name != "recorded_at"} for row in run("log", "--book", "new.db")]
    return log, rows, again, run("post", OLD / "no-ids.csv")["posted"], run("fees", "--replay")


def test_a_new_field_with_a_default_on_every_model_changes_no_id_payload_or_log_row(tmp_path):
    for package in ("feeledger", "ledger", "projections", "replay"):
        shutil.copytree(ROOT / package, tmp_path / package)  # With its bytecode, which a changed file outdates.
    file, base = tmp_path / "ledger/events/fields.py", "class Frozen(BaseModel):\n"
    source = file.read_text(encoding="utf-8")
    assert base in source
    file.write_text(source.replace(base, f"{base}    colour: int = 7\n"), encoding="utf-8")
    before = stored(ROOT, tmp_path / "before")
    assert len({topic for _, topic, _ in before[1]}) > 20
    assert stored(tmp_path, tmp_path / "after") == before
