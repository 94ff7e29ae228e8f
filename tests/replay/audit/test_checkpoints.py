import os
from base64 import b64decode
from hashlib import sha256
from pathlib import Path

import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

from feeledger import Book
from replay.audit.notes import Note, PrivateKey, PublicKey
from tests.replay.audit.small_book import cut, fill, rehash, tamper
from tests.story import valued

# The example of the C2SP signed-note specification.
EXAMPLE_KEY = "example.com/foo+530d903a+AekyeRrm56hApGFkyQR4ZCbV54Id2LKaANYcrnKv3U2k"
EXAMPLE_NOTE = (
    "This is an example message.\n\n— example.com/foo "
    "Uw2QOkn8srV1yJGh2VYRlL1Tnagv1YEq6TfXppzi2ONncAlTgK7Ztg1ERYNZXsYjOBH3mFXmRKuwHjG1Yu72IneyaQM=\n"
)


@pytest.fixture
def signed(cli, book, key):
    fill(book)
    assert cli("audit", "checkpoint", "--key", "firm.key", "--output", "signed.txt").status == 0
    return Path("signed.txt")


def check(cli, *options):
    run = cli("audit", "check", "--format", "json", *options)
    found = run.json()
    assert run.status == (0 if found["ok"] else 1)
    return found


def kinds(found):
    return [fault["kind"] for fault in found["faults"]]


def test_the_specifications_example_verifies():
    key = PublicKey.parse(EXAMPLE_KEY)
    assert Note.parse(EXAMPLE_NOTE).is_signed_by(key)
    assert not Note.parse(EXAMPLE_NOTE.replace("This", "That")).is_signed_by(key)
    assert (str(key), str(Note.parse(EXAMPLE_NOTE))) == (EXAMPLE_KEY, EXAMPLE_NOTE)


def test_a_checkpoint_has_the_standard_form(book, signed):
    origin, size, root, blank, signature, end = signed.read_text(encoding="utf-8").split("\n")
    assert (origin, size, b64decode(root).hex()) == ("example.com/fees", "48", book.audit_check().root)
    dash, name, encoded = signature.split(" ")
    assert (blank, dash, name, end) == ("", "—", origin, "")
    public = b64decode(Path("firm.key.pub").read_text().split("+", 2)[2])
    assert b64decode(encoded)[:4] == sha256(b"example.com/fees\n" + public).digest()[:4]
    Ed25519PublicKey.from_public_bytes(public[1:]).verify(b64decode(encoded)[4:], f"{origin}\n48\n{root}\n".encode())


def test_a_checkpoint_holds_as_the_log_grows(cli, book, signed, key):
    book.post([valued("2024-07-01", 1)])
    for public_key in ("firm.key.pub", key.public_key):
        found = check(cli, "--checkpoint", signed, "--public-key", public_key)
        assert (found["ok"], found["checkpoints"], found["signer"]) == (True, [48], "example.com/fees")
    unverified = check(cli, "--checkpoint", signed)
    assert (unverified["ok"], unverified["signer"], len(unverified["warnings"])) == (True, None, 1)


def test_only_a_checkpoint_shows_a_log_cut_with_care(cli, any_book, location, ends, key):
    any_book.audit_checkpoint(key=key.key_file, output="signed.txt")
    cut(location, 46)
    assert check(cli, "--book", location)["ok"]
    found = check(cli, "--book", location, "--checkpoint", "signed.txt", "--log-only")
    assert (found["first_bad_position"], kinds(found)) == (47, ["cut_short"])


def test_only_a_checkpoint_shows_a_log_rewritten_with_fresh_hashes(cli, any_book, location, ends, key):
    for size in (20, 42, 48):
        any_book.audit_checkpoint(key=key.key_file, output=f"{size}.txt", known_at=size)
    tamper(location, "UPDATE events SET payload = replace(payload, '1000005', '9000005') WHERE id = 'A/5'")
    rehash(location)
    assert check(cli, "--book", location)["ok"]
    alone = check(cli, "--book", location, "--checkpoint", "48.txt")
    assert (alone["first_bad_position"], kinds(alone)) == (1, ["rewritten"])
    several = any_book.audit_check(checkpoint=["48.txt", "20.txt", "42.txt"])
    assert (several.faults[0].position, several.faults[0].last_position, several.checkpoints) == (21, 42, (20,))


def test_a_checkpoint_does_not_blur_a_position_that_the_hashes_name(cli, book, signed):
    tamper(book.name, "DELETE FROM events WHERE position = 30")
    assert check(cli, "--checkpoint", signed)["first_bad_position"] == 30


def test_another_signer_or_an_edited_checkpoint_fails(cli, book, signed):
    Book.audit_keygen("other.key", name="example.com/fees")
    assert kinds(check(cli, "--checkpoint", signed, "--public-key", "other.key.pub")) == ["signature"]
    earlier = book.audit_checkpoint(key="other.key", known_at=46).text.partition("\n\n")[0]
    signature = signed.read_text(encoding="utf-8").partition("\n\n")[2]
    for forged in (f"{earlier}\n\n{signature}", f"{earlier}\n"):
        signed.write_text(forged, encoding="utf-8")
        found = check(cli, "--checkpoint", signed, "--public-key", "firm.key.pub")
        assert (kinds(found), found["signer"], found["checkpoints"]) == (["signature"], None, [])


def test_a_witnesss_signature_and_changed_line_ends_do_no_harm(cli, signed):
    note = Note.parse(signed.read_text(encoding="utf-8"))
    witnessed = Note(note.text, PrivateKey.generate("witness").sign(note.text).signatures + note.signatures)
    signed.write_bytes(str(witnessed).replace("\n", "\r\n").encode())
    assert check(cli, "--checkpoint", signed, "--public-key", "firm.key.pub")["ok"]


def test_a_broken_or_diverged_log_is_not_signed(cli, book, signed):
    before = signed.read_bytes()
    tamper(book.name, "UPDATE events SET posted_by = 'other' WHERE position = 30")
    run = cli("audit", "checkpoint", "--key", "firm.key", "--output", signed)
    assert run.status == 3 and "position 30" in run.err
    rehash(book.name)
    run = cli("audit", "checkpoint", "--key", "firm.key", "--checkpoint", signed, "--output", signed)
    assert run.status == 2 and "does not match this book" in run.err
    assert signed.read_bytes() == before


def test_a_checkpoint_goes_to_standard_output_or_keeps_its_form_in_any_file(cli, signed):
    assert cli("audit", "checkpoint", "--key", "firm.key").out == signed.read_text(encoding="utf-8")
    assert cli("audit", "checkpoint", "--key", "firm.key", "-o", "c.json", "--format", "json").json()["position"] == 48
    assert Path("c.json").read_bytes() == signed.read_bytes()


@pytest.mark.skipif(os.name != "posix", reason="needs file modes")
def test_the_key_file_is_private(cli, book):
    fill(book)
    made = cli("audit", "keygen", "new.key", "--format", "json")
    assert Path("new.key").stat().st_mode & 0o777 == 0o600
    assert made.json()["public_key"] == Path("new.key.pub").read_text().strip() and "PRIVATE" not in made.out
    Path("new.key").chmod(0o644)
    assert "others can read the private key" in cli("audit", "checkpoint", "--key", "new.key").err


def test_a_key_pair_is_made_whole_or_not_at_all(cli):
    Path("new.key.pub").write_text("someone's")
    assert cli("audit", "keygen", "new.key").status == 2
    assert not Path("new.key").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("keygen firm.key", "never overwrites"),
        ("keygen no/folder.key", "cannot be written"),
        ("keygen new.key --name a+b", "cannot name a key"),
        ("keygen new.key -o new.key", "a file that this command needs"),
        ("checkpoint --key firm.key -o firm.key", "is a private key, and would be overwritten"),
        ("pack -o firm.key", "is a private key, and would be overwritten"),
        ("check -o firm.key", "is a private key, and would be overwritten"),
        ("check --checkpoint signed.txt -o signed.txt", "a file that this command needs"),
        ("checkpoint --key firm.key -o book.db", "is a database"),
        ("checkpoint --key firm.key.pub", "is no private key"),
        ("checkpoint --key {secret}", "cannot be read"),
        ("check --checkpoint nothing.txt", "cannot be read"),
        ("check --checkpoint book.db", "is no checkpoint"),
        ("check --checkpoint firm.key", "is no checkpoint"),
        ("check --checkpoint signed.txt --public-key firm.key", "must stay with its owner"),
        ("check --checkpoint signed.txt --public-key {secret}", "must stay with its owner"),
        ("check --checkpoint signed.txt --public-key signed.txt", "is no public key"),
        ("check --public-key firm.key.pub", "has no checkpoint to check"),
        ("check --checkpoint signed.txt --known-at 44", "later than known_at"),
        ("check --known-at 49", "past the book's last"),
        ("prove A/5 --checkpoint signed.txt --known-at 44", "give only one"),
    ],
)
def test_bad_input_is_refused_and_the_key_is_neither_shown_nor_lost(cli, signed, arguments, message):
    secret = Path("firm.key").read_text().strip()
    run = cli("audit", *arguments.format(secret=secret).split())
    assert run.status == 2 and message in run.err
    assert secret[-30:] not in run.err + run.out
    assert Path("firm.key").read_text().strip() == secret


@pytest.mark.parametrize("command", ["checkpoint", "pack"])
def test_the_public_key_is_not_written_over(book, cli, command):
    book.init()
    public = book.audit_keygen("firm.key").public_key
    assert cli("audit", command, "--key", "firm.key", "-o", "firm.key.pub").status == 2
    assert Path("firm.key.pub").read_text(encoding="utf-8").strip() == public
