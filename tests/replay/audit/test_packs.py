import json
from hashlib import sha256
from pathlib import Path
from random import Random

import pytest

from feeledger import Book, InputError
from ledger.store.schema import Row, leaf_of, stream_of
from tests.conftest import plain_sql
from tests.replay.audit.small_book import SECRET, fill, rehash, tamper
from tests.story import funded, reversal, valued

PACK = Path("audit-pack.jsonl")


@pytest.fixture
def lines(cli, book, key):
    """The lines of a signed pack of account A."""
    fill(book)
    assert cli("audit", "pack", "A", "--key", "firm.key").status == 0
    return read()


def read():
    return [json.loads(line) for line in PACK.read_bytes().splitlines()]


def write(lines):
    text = "".join(json.dumps(line, ensure_ascii=False, separators=(",", ":")) + "\n" for line in lines)
    PACK.write_bytes(text.encode())
    return text


def reseal(lines, *replacements):
    """As a forger without the key would: an unsigned manifest that fits the lines."""
    *body, seal = lines
    manifest = seal["manifest"].partition("\n\n")[0] + "\n"
    digest = manifest.partition("contents ")[2][:64]
    for old, new in [(digest, sha256(write(body).encode()).hexdigest()), *replacements]:
        assert old in manifest
        manifest = manifest.replace(old, new)
    write([*body, seal | {"manifest": manifest, "public_key": None}])


def opened(*accounts, **options):
    return Book.audit_open(PACK, *accounts, **{"public_key": "firm.key.pub"} | options)


def kinds(result):
    assert not result.ok
    return [fault.kind for fault in result.faults]


def index_of(lines, id):
    return next(index for index, line in enumerate(lines) if line.get("id") == id)


def hidden(lines, id):
    """An event replaced by its own hash, which leaves every inclusion proof valid."""
    return [{"omitted": 1, "hashes": [line["leaf_hash"]]} if line.get("id") == id else line for line in lines]


def test_a_pack_opens_with_no_book_and_gives_the_books_fees(cli, any_book, location, ends, key, tmp_path, monkeypatch):
    assert cli("audit", "pack", "A", "--key", "firm.key", "--book", location).status == 0
    fees = list(any_book.fees("A"))
    (elsewhere := tmp_path / "elsewhere").mkdir()
    PACK.rename(elsewhere / PACK)
    monkeypatch.chdir(elsewhere)
    run = cli("audit", "open", "--public-key", key.public_key, "--format", "json")
    assert run.status == 0
    assert run.json().items() >= {"ok": True, "position": 48, "completeness": "attested", "accounts": ["A"]}.items()
    assert list(Book.audit_open(PACK).fees) == fees and any(row.charged for row in fees)
    assert list(elsewhere.iterdir()) == [elsewhere / PACK]


def test_every_fee_of_the_demos_book_is_recomputed(cli, sample, key):
    made = sample.audit_pack(output=PACK, key=key.key_file)
    result = opened()
    assert (result.ok, result.completeness, result.events) == (True, "proved", sample.position())
    assert list(result.fees) == list(sample.fees()) and made.fees == len(result.fees) > 100


def test_a_pack_holds_nothing_of_other_clients(lines):
    text = PACK.read_text(encoding="utf-8")
    assert not [word for word in ("Zeta", "7654321", stream_of(SECRET)) if word in text]
    assert {"terms", "usd", "A/wrong", "A/undo"} <= {line.get("id") for line in lines}


def test_an_edited_event_is_placed(cli, lines):
    event = lines[index_of(lines, "A/5")]
    event["payload"] = event["payload"].replace("1000005", "1000006")
    write(lines)
    run = cli("audit", "open", "--format", "json")
    assert (run.status, run.json()["first_bad_position"], run.json()["fees"]) == (1, event["position"], [])
    event["leaf_hash"] = leaf_of(*Row(**event)[:-1]).hex()
    reseal(lines)
    assert kinds(opened(public_key=None)) == ["rewritten"]


def test_any_line_left_out_is_caught(lines):
    for index in range(1, len(lines)):
        write(lines[:index] + lines[index + 1 :])
        assert not opened(public_key=None).ok


def test_any_event_hidden_behind_its_hash_is_caught(lines):
    for id in [line["id"] for line in lines if "id" in line]:
        write(hidden(lines, id))
        assert kinds(opened(public_key=None))[0] == "missing"


def test_a_hole_in_a_stream_is_caught_whatever_the_manifest_says(lines):
    reseal(hidden(lines, "A/undo"), ("account 16 A", "account 15 A"))
    assert kinds(opened(public_key=None)) == ["missing"]


def test_a_dropped_tail_needs_the_signature_to_be_caught(cli, lines):
    reseal(hidden(lines, "usd2"), ("book 18", "book 17"))
    assert kinds(opened()) == ["signature"]
    unverified = opened(public_key=None)
    assert (unverified.ok, unverified.completeness, len(unverified.warnings)) == (True, "unproved", 1)


def test_a_manifest_edited_under_its_signature_is_caught_even_with_no_key(lines):
    lines = hidden(lines, "usd2")
    lines[-1]["manifest"] = lines[-1]["manifest"].replace("book 18", "book 17")
    write(lines)
    assert "signature" in kinds(opened(public_key=None))


def test_an_account_that_was_asked_for_must_be_there(cli, lines):
    assert opened("A").ok
    run = cli("audit", "open", PACK, "A", SECRET)
    assert run.status == 1 and f'account "{SECRET}" is not in the pack' in run.out


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (lambda fees: fees[0].update(due="1.00"), 'claimed as "1.00"'),
        (lambda fees: fees[0].update(charged=None), '"charged" claimed as "None", recomputed as "5000.00"'),
        (lambda fees: fees.pop(), "is not among the claims"),
        (lambda fees: fees.append(fees[0]), "claimed twice"),
        (lambda fees: fees.append(fees[0] | {"date": "2024-05-05"}), "no such settlement"),
    ],
)
def test_a_wrong_claim_is_caught_by_recomputing(lines, change, said):
    change(lines[-2]["fees"])
    reseal(lines)
    (fault,) = opened(public_key=None).faults
    assert fault.kind == "fee" and said in fault.detail


def test_a_pack_of_a_rewritten_log_fails_against_the_auditors_checkpoint(book, lines):
    book.audit_checkpoint(key="firm.key", output="held.txt")
    assert opened(checkpoint="held.txt").ok
    tamper(book.name, "UPDATE events SET posted_by = 'other' WHERE position = 30")
    rehash(book.name)
    book.audit_pack("A", output=PACK, key="firm.key")
    assert kinds(opened(checkpoint="held.txt")) == ["rewritten"]
    with pytest.raises(InputError, match="does not match this book"):
        book.audit_pack("A", output=PACK, checkpoint="held.txt")


def test_a_pack_as_at_an_earlier_checkpoint(book, lines):
    book.audit_checkpoint(key="firm.key", output="held.txt", known_at=44)
    assert kinds(opened(checkpoint="held.txt")) == ["checkpoint"]
    book.audit_pack("A", output=PACK, key="firm.key", checkpoint="held.txt")
    result = opened(checkpoint="held.txt")
    assert (result.ok, result.position, list(result.fees)) == (True, 44, list(book.fees("A", known_at=44)))


def test_a_pack_made_without_the_key(cli, book, lines):
    book.audit_checkpoint(key="firm.key", output="held.txt")
    assert "not signed" in cli("audit", "pack", "A", "--checkpoint", "held.txt", "-o", PACK).err
    assert kinds(opened()) == ["signature"]
    book.audit_pack(output=PACK, checkpoint="held.txt")
    assert (opened().ok, opened().completeness) == (True, "proved")


def test_another_signer_fails(lines):
    assert set(kinds(opened(public_key=Book.audit_keygen("other.key", name="example.com/fees").public_key))) == {
        "signature"
    }


def test_odd_codes_and_a_voided_account(book, lines):
    void = funded("2024-01-01", account="void")
    book.post(
        [*void, *funded("2024-01-01", account='Счёт "1" 2'), valued("2024-03-31", 1, 'Счёт "1" 2', note="\u2028")]
    )
    book.post([reversal(each) for each in void])
    book.audit_pack(output=PACK, key="firm.key")
    PACK.write_bytes(PACK.read_bytes().replace(b"\n", b"\r\n"))
    assert opened().ok and list(opened().fees) == list(book.fees())


@pytest.mark.parametrize("amount", ["NaN", "1e999999", "-5"])
def test_a_figure_that_no_book_would_take_is_refused_though_it_is_signed(book, lines, amount):
    tamper(book.name, f"UPDATE events SET payload = replace(payload, '1100000', '{amount}') WHERE id = 'A/q1'")
    rehash(book.name)
    book.audit_pack("A", output=PACK, key="firm.key", through="1990-01-01")
    assert kinds(opened()) == ["malformed"]


def test_no_change_to_a_pack_passes_or_crashes(lines):
    random = Random(7)
    junk = [None, -1, 10**30, 1.5, True, "", "\ud800", "a\nb", [], [[]], {}, {"a": 1}, ["00"]]
    for _ in range(150):
        index = random.choice([random.randrange(1, len(lines)), len(lines) - 1, len(lines) - 2])
        name, value = random.choice(list(lines[index])), random.choice(junk)
        if lines[index][name] != value and (name, value) != ("public_key", None):
            changed = [*lines[:index], lines[index] | {name: value}, *lines[index + 1 :]]
            text = "".join(json.dumps(line, ensure_ascii=False, separators=(",", ":")) + "\n" for line in changed)
            PACK.write_bytes(text.encode(errors="backslashreplace"))
            assert not opened().ok


@pytest.mark.parametrize("tail", [b"\xff\n", b"[" * 100_000, b"5\n", b'{"omitted":1'])
def test_rubbish_inside_or_after_a_pack_fails(lines, tail):
    for kept in (lines[:5], lines):
        PACK.write_bytes(write(kept).encode() + tail)
        assert kinds(opened()) == ["malformed"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("open book.db", "is no audit pack"),
        ("open nothing", "cannot be read"),
        ("open newer", "upgrade feeledger"),
        ("pack A", "may be another client's pack"),
        ("pack B -o new", "is not in the book"),
        ("pack A -o -", "must be a file"),
    ],
)
def test_bad_input_is_refused(cli, lines, arguments, message):
    Path("newer").write_text('{"feeledger_pack":3,"rules":2}\n')
    run = cli("audit", *arguments.split())
    assert run.status == 2 and message in run.err and not Path("new").exists()


def test_a_broken_log_is_not_packed(cli, book, lines):
    tamper(book.name, f"UPDATE events SET source = 'other' WHERE id = '{SECRET}/5'")
    assert cli("audit", "pack", "A", "-o", "new").status == 3
    assert not Path("new").exists()


def test_each_event_has_a_salt_of_its_own(any_book, location):
    any_book.post(funded("2024-01-09", tariff=None))
    with plain_sql(location) as sql:
        salts = sql.exec_driver_sql("SELECT salt FROM events").scalars().all()
    assert len(set(salts)) == len(salts) == any_book.position() and {len(bytes.fromhex(each)) for each in salts} == {16}
