"""Using the console without a browser."""

import csv
import io
from html.parser import HTMLParser


class Seen(HTMLParser):
    """A page's text, tags, links and hidden fields."""

    def __init__(self, reply):
        super().__init__()
        self.pieces, self.tags, self.links, self.hidden = [], [], [], {}
        self.feed(reply.text)
        self.text = " ".join(" ".join(self.pieces).split())

    def handle_starttag(self, tag, attributes):
        named = dict(attributes)
        self.tags.append((tag, named))
        self.links += [named["href"]] if tag == "a" else []
        self.hidden |= {named["name"]: named["value"]} if named.get("type") == "hidden" else {}

    def handle_data(self, data):
        self.pieces.append(data)

    def link(self, part):
        return next(link for link in self.links if part in link)


def see(client, address, status=200, **parameters):
    reply = client.get(address, params=parameters or None)
    assert reply.status_code == status, reply.text
    return Seen(reply)


def sign_in(client, token, **fields):
    return client.post("/sign-in", data=Seen(client.get("/sign-in")).hidden | {"token": token} | fields)


def downloaded(client, address):
    reply = client.get(address)
    assert reply.status_code == 200, reply.text
    return list(csv.DictReader(io.StringIO(reply.text)))


def all_rows(client, route, **parameters):
    """Every page of an API route, and how many rows each held."""
    reply, rows, sizes = client.get(f"/api/v1/{route}", params=parameters), [], []
    while True:
        assert reply.status_code == 200, reply.text
        page = reply.json()
        rows, sizes = rows + page["rows"], [*sizes, len(page["rows"])]
        if page["next"] is None:
            return rows, sizes
        reply = client.get(page["next"])


def previewed(client, address, status=200, **typed):
    """Fill a form that writes, over what it offers, and send it. The page that follows has its `address`."""
    form = see(client, address)
    offered = {named["name"]: named.get("value", "") for _, named in form.tags if named.get("id", "")[:6] == "field-"}
    reply = client.post(address, data={"form_key": form.hidden["form_key"]} | offered | typed)
    assert reply.status_code == status, Seen(reply).text
    seen = Seen(reply)
    seen.address = str(reply.url)
    return seen


def confirmed(client, preview, status=200):
    reply = client.post(preview.address, data={name: preview.hidden[name] for name in ("form_key", "ticket")})
    assert reply.status_code == status, Seen(reply).text
    return Seen(reply)
