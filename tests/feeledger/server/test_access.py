import json
import logging
import signal
import socket
import subprocess
import sys

import httpx
import pytest

from feeledger.server import access
from feeledger.server.access import Caller
from tests.conftest import plain_sql
from tests.feeledger.server.visiting import Seen, see, sign_in
from tests.story import funded


def test_a_token_is_shown_once_stored_hashed_and_kept_out_of_the_log_of_events(location, any_book, cli):
    position = any_book.post(funded("2024-01-01", tariff=None)).position
    assert cli("token", "list", "--book", location, "--format", "json").json() == []
    secret = cli("token", "create", "crm", "--role", "poster", "--book", location, "--format", "json").json()["token"]
    listed = cli("token", "list", "--book", location, "--format", "json")
    assert [(row["name"], row["role"], row["revoked_at"]) for row in listed.json()] == [("crm", "poster", None)]
    with plain_sql(location) as connection:
        assert secret[4:] not in listed.out + str(connection.exec_driver_sql("SELECT * FROM tokens").all())
    assert any_book.position() == position


def test_a_name_is_one_token_at_a_time(sample, cli):
    create = "token", "create", "crm", "--role", "reader"
    steps = create, create, ("token", "revoke", "crm"), ("token", "revoke", "crm"), create, ("token", "revoke", "erp")
    assert [cli(*step).status for step in steps] == [0, 2, 0, 0, 0, 2]
    assert [token.revoked_at is None for token in sample.tokens.all()] == [False, True]


@pytest.mark.parametrize("arguments", [("serve",), ("token", "create", "crm", "--role", "reader"), ("token", "list")])
def test_no_book_is_made_by_accident(cli, tmp_path, arguments):
    run = cli(*arguments)
    assert (run.status, "no book here" in run.err, list(tmp_path.iterdir())) == (2, True, [])


def test_another_programs_table_of_tokens_is_left_alone(sample, cli, tmp_path):
    with plain_sql(tmp_path / "book.db") as connection:
        connection.exec_driver_sql("CREATE TABLE tokens (word TEXT)")
    run = cli("token", "create", "crm", "--role", "reader")
    assert (run.status, "another program's" in run.err) == (3, True)


def test_every_route_but_health_is_401_without_a_token_and_posting_is_403_for_a_reader(sample, connect):
    stranger, reader = connect(sample, None), connect(sample)
    for path, methods in stranger.get("/api/v1/openapi.json").json()["paths"].items():
        (method,) = methods
        for header in ({}, {"Authorization": "Bearer flt_wrong"}, {"Authorization": b"Bearer \xff"}):
            assert stranger.request(method, path, headers=header).status_code == (200 if "health" in path else 401)
        assert (reader.request(method, path).status_code == 403) == (method == "post")
    pages = "/", "/findings", "/account", "/fee", "/event", "/log", "/history", "/changes", "/report", "/upload"
    assert {stranger.get(page, params={"account": "H-001"}).status_code for page in pages} == {401}
    assert [reader.request(method, "/upload").status_code for method in ("GET", "POST")] == [403, 403]


def test_revoking_ends_the_token_and_its_sessions_at_once(any_book, connect):
    any_book.post(funded("2024-01-01", tariff=None))
    secret, client = any_book.tokens.create("ops", "reader"), connect(any_book, None)
    sign_in(client, secret)

    def statuses():
        by_token = client.get("/api/v1/state", headers={"Authorization": f"Bearer {secret}"})
        return by_token.status_code, client.get("/").status_code

    assert statuses() == (200, 200)
    any_book.tokens.revoke("ops")
    any_book.tokens.create("ops", "reader")
    assert statuses() == (401, 401)


def test_the_cookie_is_new_at_sign_in_out_of_scripts_reach_and_no_key_to_the_api(sample, connect):
    client, secret = connect(sample, None), sample.tokens.create("ops", "poster")
    client.get("/sign-in")
    before = dict(client.cookies)
    cookie = sign_in(client, secret).history[0].headers["set-cookie"]
    assert ("HttpOnly" in cookie, "SameSite=lax" in cookie, secret in cookie) == (True, True, False)
    assert dict(client.cookies) != before
    assert client.get("/api/v1/fees").status_code == 401


@pytest.mark.parametrize(
    ("onward", "reached"), [("/account?account=H-001", "/account"), ("//example.invalid/", "/"), ("/\\x", "/")]
)
def test_signing_in_leads_to_the_page_asked_for_and_never_to_another_site(sample, connect, onward, reached):
    client = connect(sample, None)
    assert see(client, "/account?account=H-001", 401).hidden["onward"] == "/account?account=H-001"
    reply = sign_in(client, sample.tokens.create("ops", "reader"), onward=onward)
    assert (reply.url.host, reply.url.path, reply.status_code) == ("testserver", reached, 200)


@pytest.mark.parametrize("path", ["/sign-in", "/sign-out", "/upload", "/upload/confirm"])
def test_a_form_needs_its_key_and_to_come_from_this_site(console, path):
    key = {"form_key": see(console, "/upload").hidden["form_key"]}
    assert console.post(path, data={"form_key": "é"}).status_code == 403
    assert console.post(path, data=key, headers={"Sec-Fetch-Site": "same-site"}).status_code == 403
    assert console.post(path, data=key).status_code != 403


def test_a_session_ends_on_signing_out_even_if_its_cookie_is_kept(console):
    kept = dict(console.cookies)
    console.post("/sign-out", data=see(console, "/log").hidden)
    console.cookies = kept
    see(console, "/log", 401)


def test_a_session_and_a_link_expire(sample, connect, monkeypatch):
    monkeypatch.setattr(access, "SESSION_SECONDS", -1)
    monkeypatch.setattr(access, "LINK_SECONDS", -1)
    client = connect(sample, None)
    assert sign_in(client, sample.tokens.create("ops", "reader")).status_code == 401
    code = client.app.state.access.link_code(Caller("ops", "reader"))
    assert "has expired" in see(client, "/sign-in", 401, code=code).text


def test_requests_are_logged_and_tokens_are_not(sample, connect, caplog):
    caplog.set_level(logging.INFO, "feeledger")
    client = connect(sample)
    secret = client.headers["Authorization"].split()[1]
    client.get("/api/v1/state", params={"token": secret})
    client.get(f"/{secret}")
    lines = [record.message for record in caplog.records if record.name == "feeledger"]
    assert json.loads(lines[0]).items() >= {"path": "/api/v1/state", "status": 422, "caller": "a reader"}.items()
    assert secret not in "".join(lines)


def test_a_stranger_is_not_told_where_the_book_is(sample, connect, tmp_path):
    client = connect(sample)
    (tmp_path / "book.db").unlink()
    for path in ("/api/v1/health", "/api/v1/fees", "/"):
        reply = client.get(path)
        assert (reply.status_code, "book.db" in reply.text) == (503, False)


def test_a_first_serve_prints_a_link_that_works_once_and_a_later_one_does_not(sample, serve):
    sample.tokens.create("crm", "reader")
    server = serve()
    link = server.addresses["sign_in"]
    assert link.startswith("http://127.0.0.1:")
    with httpx.Client(follow_redirects=True, trust_env=False, timeout=60) as client:
        assert "H-001" in Seen(client.get(link)).text
        client.cookies.clear()
        assert client.get(link).status_code == 401
    server.process.send_signal(signal.SIGINT)
    assert server.process.wait() == 0
    assert '"path": "/sign-in"' in server.log.read_text()
    assert link.partition("=")[2] not in server.log.read_text()
    assert serve().addresses["sign_in"] is None


def test_a_port_in_use_is_refused_in_words(sample, cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        run = cli("serve", "--port", taken.getsockname()[1])
    assert (run.status, "another --port" in run.err) == (2, True)


def test_other_commands_do_not_load_the_server():
    code = "import sys, feeledger.cli, feeledger.book; print({'fastapi', 'starlette', 'uvicorn'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.parametrize("arguments", [("create", "crm", "--role", "reader"), ("list",), ("revoke", "old")])
def test_each_token_command_runs_in_a_process_that_has_imported_nothing_yet(sample, tmp_path, arguments):
    sample.tokens.create("old", "reader")
    assert subprocess.check_output([sys.executable, "-m", "feeledger", "token", *arguments], cwd=tmp_path)
