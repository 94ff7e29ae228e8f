"""The commands that serve the book, and that say who may use the server."""

import logging
import socket
from contextlib import suppress
from dataclasses import replace

import click

from feeledger.cli.session import Session, command
from feeledger.cli.typed import Group
from feeledger.output.wording import line, say
from ledger.errors import InputError, excerpt, refusal
from ledger.phrases import coded, phrase

_ANY_ADDRESS = {"0.0.0.0": "127.0.0.1", "::": "::1"}
_GRACE_SECONDS = 10
_UNENCRYPTED = coded(
    "unencrypted", "other machines can reach this server, and it does not encrypt; put a TLS proxy in front"
)


@command(whole_book=True)
@click.option("--host", default="127.0.0.1", show_default=True, help="The address to listen on.")
@click.option("--port", type=click.IntRange(0, 65535), default=8000, show_default=True, help="0 takes any free one.")
@click.option(
    "--max-body",
    type=click.IntRange(1),
    default=64,
    show_default=True,
    metavar="MIB",
    help="The largest request or upload.",
)
@click.option(
    "--sign-in-link/--no-sign-in-link",
    default=None,
    help="Print a one-time link that signs you in.  [default: on a first serve, and while the book has no token]",
)
def serve(session: Session, host: str, port: int, max_body: int, sign_in_link: bool | None) -> None:
    """Serve the web console, and the HTTP API under /api/v1/."""
    from ledger.store.database import NO_BOOK

    session.progress = None  # The terminal belongs to the log of requests.
    book, _ = session.book, session.stream  # A bad --output must not use up the first serve's link.
    try:
        has_tokens = any(token.revoked_at is None for token in book.tokens.all())
    except InputError as error:
        if error.problems[0].cause is not NO_BOOK:
            raise
        remedy = phrase(
            "make one with `feeledger init --firm NAME --currency CODE --time-zone ZONE` (each flag is optional, and "
            "the currency is RUB unless it is given), and serve it; or name another with --book"
        )
        raise InputError([replace(error.problems[0], remedy=remedy)]) from None
    listener = session.stack.enter_context(_listening(host, port))

    import ipaddress

    import uvicorn

    from feeledger.book.arguments import a_poster
    from feeledger.server.access import Caller
    from feeledger.server.app import create_app

    app = create_app(book, max_body)
    bound, port = listener.getsockname()[:2]
    shown = _ANY_ADDRESS.get(bound, bound)
    address = f"http://[{shown}]:{port}" if ":" in shown else f"http://{shown}:{port}"
    if not ipaddress.ip_address(bound).is_loopback:
        session.warn(_UNENCRYPTED)
    unvisited = book.tokens.note_first_serve() or not has_tokens
    addresses: dict[str, str | None] = {"console": f"{address}/", "api": f"{address}/api/v1/", "sign_in": None}
    way_in = [line(phrase("Sign in: with a token, or start again with --sign-in-link"))]
    if unvisited if sign_in_link is None else sign_in_link:
        addresses["sign_in"] = f"{address}/sign-in?code={app.state.access.link_code(Caller(a_poster(None), 'poster'))}"
        link = phrase("Sign in: {link}", link=addresses["sign_in"])
        way_in = [line(link), " " * 9 + line(phrase("(works once, within an hour)"))]
    page = [
        line(phrase("Serving {book}; Ctrl-C stops.", book=book.name)),
        *way_in,
        line(phrase("Console: {address}", address=addresses["console"])),
        f"API:     {address}/api/v1/docs\n",
    ]
    session.one(addresses, page)
    session.end_output()  # Now, for the addresses are of no use once the server has stopped.
    if not logging.getLogger("feeledger").isEnabledFor(logging.INFO):
        session.show_logs()
    config = uvicorn.Config(
        app,
        log_config=None,
        access_log=False,
        lifespan="off",
        ws="none",
        server_header=False,
        timeout_graceful_shutdown=_GRACE_SECONDS,
    )
    with suppress(KeyboardInterrupt):  # For a server this is the usual way to end.
        uvicorn.Server(config).run([listener])


def _listening(host: str, port: int) -> socket.socket:
    """Bound before anything is printed, so that a printed address answers."""
    try:
        family, _, _, _, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        listener = socket.create_server(address, family=family, backlog=2048)
    except (OSError, UnicodeError) as error:
        place = phrase("{host}, port {port}", host=excerpt(host), port=port)
        told = getattr(error, "strerror", None) or str(error)
        cause = coded("cannot_listen", "cannot be listened on ({error})", error=told)
        raise refusal(place, cause, phrase("give another --port or --host")) from None
    # Connections inherit this. Without it each reply's body waits some 40 ms behind its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


@click.group(cls=Group)
def token() -> None:
    """Create, list and revoke the tokens that open the server."""


def _implies_a_reader(context: click.Context, _: click.Parameter, accounts: tuple[str, ...]) -> tuple[str, ...]:
    if accounts:
        context.default_map = {"role": "reader"}
    return accounts


@command("create")
@click.argument("name")
@click.option(
    "--role",
    type=click.Choice(["reader", "poster", "feeder"]),
    required=True,
    help="A poster may read too. A feeder posts only facts, and reads no figure.",
)
@click.option(
    "--account",
    "accounts",
    multiple=True,
    metavar="CODE",
    is_eager=True,
    callback=_implies_a_reader,
    help="Make a reader who sees only this account. May be repeated, and needs no --role.",
)
def create_token(session: Session, name: str, role: str, accounts: tuple[str, ...]) -> None:
    """Make a token, and show it this once. NAME becomes the `posted_by` of what its holder posts."""
    session.prepare_output()
    secret = session.book.tokens.create(name, role, accounts or None)
    session.did(phrase("Made the token {name}.", name=excerpt(name.strip())))
    session.one({"name": name.strip(), "role": role, "token": secret}, [f"{secret}\n"])
    if session.format == "table":
        click.echo(say(phrase("Keep this token now: the book holds only its hash.")), err=True)


@command("list")
def list_tokens(session: Session) -> None:
    """List the tokens, the revoked ones too. No secret is shown."""
    from feeledger.book.tokens import Token

    session.rows(Token, session.book.tokens.all())


@command("revoke")
@click.argument("name")
def revoke_token(session: Session, name: str) -> None:
    """End a token at once, and every console session that began with it."""
    session.prepare_output()
    revoked = session.book.tokens.revoke(name)
    session.one(revoked, [line(phrase("Token {name} is revoked.", name=revoked.name))])


for _each in (create_token, list_tokens, revoke_token):
    token.add_command(_each)

COMMANDS = (serve, token)
