"""axe-core on every kind of page that the console's own links and forms lead to."""

from urllib.parse import parse_qsl, urlsplit

from axe_playwright_python.sync_playwright import Axe
from fastapi.routing import iter_route_contexts

from feeledger.server.app import create_app
from tests.feeledger.server.test_browser import page  # noqa: F401 - The fixture.
from tests.story import tariff, valued

#: Where a page's links and its forms that only read lead to.
ONWARD = """() => [
    ...[...document.querySelectorAll('a[href]:not([download])')].map(link => link.href),
    ...[...document.querySelectorAll('main form[method=get]')].map(
        form => new URL(form.getAttribute('action'), location).pathname + '?' + new URLSearchParams(new FormData(form))),
]"""
#: The API's reference has a thousand fields in a few kinds of markup. One of each kind stays.
WITHOUT_REPEATS = """() => {
    const seen = new Set(), markup = node => node.outerHTML.replace(/>[^<]*[^<\\s][^<]*</g, '>text<').replace(/href="#\\w+"/g, '')
    for (const term of document.querySelectorAll('dl > dt:not(:first-child)')) {
        const pair = [term, term.nextElementSibling], kind = pair.map(markup).join()
        seen.has(kind) ? pair.forEach(each => each.remove()) : seen.add(kind)
    }
}"""
FILES = {"/api/v1/openapi.json", "/report", "/start/template"}


def kind_of(address):
    parts = urlsplit(address)
    query = dict(parse_qsl(parts.query))
    return parts.path, query.get("view") if parts.path == "/findings" else None


def test_axe_finds_nothing_serious_on_any_page(sample, serve, page):  # noqa: F811
    sample.post([tariff("standard", "own", vat=20, success={"rate": 10}), valued("2025-12-31", 1, "T-002")])
    sample.refresh()
    addresses, axe, faults = serve().addresses, Axe(), []
    root = addresses["console"].rstrip("/")

    def check():
        page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
        if page.url.endswith("/api/v1/docs"):
            page.evaluate(WITHOUT_REPEATS)
        # That rule is slow, and what it finds is never serious.
        found = axe.run(page, options={"resultTypes": ["violations"], "rules": {"region": {"enabled": False}}})
        serious = (each for each in found.response["violations"] if each["impact"] in ("serious", "critical"))
        faults.extend((page.url, each["id"], each["nodes"][0]["html"][:120]) for each in serious)

    page.goto(f"{root}/sign-in")
    page.evaluate("document.querySelector('main').append(document.createElement('input'))")
    check()
    assert [rule for _, rule, _ in faults] == ["label"]  # Only the planted one, which shows that a fault is seen.
    faults.clear()
    page.goto(addresses["sign_in"])
    waiting, seen = ["/"], {("/", None)}
    while waiting:
        page.goto(root + waiting.pop(0))
        page.wait_for_selector("body:not(:has(progress))")
        check()
        for address in (each.removeprefix(root) for each in page.evaluate(ONWARD)):
            if address[0] == "/" and kind_of(address) not in seen and "lang=" not in address and "download=" not in address and kind_of(address)[0] not in FILES:  # fmt: skip
                seen.add(kind_of(address))
                waiting.append(address)
    routes = iter_route_contexts(create_app(sample).routes)
    pages = {each.path for each in routes if "GET" in (each.methods or ()) and not each.path.startswith("/api")}
    # No link leads to these in this book, so they may be seen only as a refusal.
    rest = pages - FILES - {path for path, _ in seen} - {"/sign-in"}
    assert len(rest) < len(pages) / 3
    page.set_viewport_size({"width": 360, "height": 700})
    for address in (*sorted(rest), "/nowhere", "/account?account=H-002&known_at=7629&lang=ru"):
        page.goto(root + address)
        check()
    page.goto(f"{root}/findings/accept?key={next(iter(sample.verify())).key}")
    page.fill("[name=reason]", "it is so")
    with page.expect_navigation():
        page.click("main button.primary")
    page.wait_for_selector("#preview")
    check()
    assert faults == []
