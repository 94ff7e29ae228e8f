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
    inputs = [named for tag, named in form.tags if tag == "input" and named.get("id", "").startswith("field-")]
    offered = {named["name"]: named.get("value", "") for named in inputs}
    reply = client.post(address, data={"form_key": form.hidden["form_key"]} | offered | typed)
    assert reply.status_code == status, Seen(reply).text
    seen = Seen(reply)
    seen.address = str(reply.url)
    return seen


def confirmed(client, preview, status=200):
    reply = client.post(preview.address, data={name: preview.hidden[name] for name in ("form_key", "ticket")})
    assert reply.status_code == status, Seen(reply).text
    return Seen(reply)


def as_offered(page):
    """What a browser would send of a page's controls, left as they are."""
    sent, select = {}, None
    for tag, named in page.tags:
        if tag == "select":
            select = named["name"]
        elif tag == "option" and select and ("selected" in named or select not in sent):
            sent[select] = named.get("value", "")
        elif tag in ("input", "datalist"):
            select, box = None, named.get("type") == "checkbox"
            if "name" in named and named.get("type") != "file" and (not box or "checked" in named):
                sent[named["name"]] = named.get("value", "on" if box else "")
    return sent


def filled(client, address, status=200, /, **typed):
    """As `previewed`, with the choices and ticks that the form offers too. `a__b` is the field `a.b`."""
    offered = as_offered(see(client, address))
    sent = offered | {name.replace("__", "."): value for name, value in typed.items()}
    assert sent.keys() - offered.keys() <= {name for name in sent if sent[name] == "on"} | {"late"}
    reply = client.post(address, data=sent)
    assert reply.status_code == status, Seen(reply).text
    seen = Seen(reply)
    seen.address = str(reply.url)
    return seen
