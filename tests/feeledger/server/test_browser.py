"""The console in headless Chromium, served by the real command."""

import json
import shutil
from zipfile import ZipFile

import pytest

from tests.conftest import lacking

QUIET = "--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"


@pytest.fixture
def page():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or lacking("Chromium")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=[*QUIET, "--disable-sync"])
        opened, violations = browser.new_page(locale="en-GB"), []
        opened.set_default_timeout(60_000)
        opened.on("console", lambda message: "Content Security" in message.text and violations.append(message.text))
        yield opened
        browser.close()
    assert violations == []


def follow(page, name, role="link"):
    with page.expect_navigation():
        page.get_by_role(role, name=name, exact=True).first.click()
    page.wait_for_selector("body:not(:has(progress))")  # On a slow machine, long work shows its progress first.


def test_from_the_link_through_a_finding_to_its_event_and_back_in_time(sample, serve, page):
    page.goto(serve().addresses["sign_in"])
    page.wait_for_selector("#causes")
    follow(page, "Late data")
    follow(page, "Management fee")
    assert "61,608.20" in page.inner_text(".stats")

    page.click("#step-1 summary")
    page.click("#step-1 a[href*='step=1']")
    page.click("#events a[rel=next]")
    page.wait_for_url("**events_page=2**")
    page.click("#events a[rel=next]")
    explanation = page.url
    follow(page, "H-002/valuation/2025-12-31/corrected")
    assert "a bond was priced wrongly" in page.inner_text("main")

    page.goto(explanation)
    page.get_by_text("Earlier versions of the book").click()
    page.get_by_label("Leave out what was posted after").fill("7629")
    follow(page, "Go back", "button")
    assert "The past" in page.inner_text("#known")
    assert "61,608.20" not in page.inner_text(".stats")
    follow(page, "What has changed since")
    assert page.locator("#changes td.number").all_inner_texts() == ["61,615.60", "61,608.20"]

    page.set_viewport_size({"width": 360, "height": 700})
    follow(page, "Русский")
    for link in ("H-002", "Вознаграждение за успех", "Книга"):
        follow(page, link)
        assert page.evaluate("document.documentElement.scrollWidth") <= 360, link


def test_signing_in_with_a_token_uploading_a_file_and_downloading_a_table(sample, serve, page, tmp_path):
    token, file = sample.tokens.create("ops", "poster"), tmp_path / "november.csv"
    page.goto(f"{serve().addresses['console']}upload")
    page.get_by_label("Token").fill(token)
    follow(page, "Sign in", "button")

    for day, outcome in (("2025-11-31", ".problems"), ("2025-11-14", "#preview")):
        file.write_text(f"type,id,date,account,amount\ndeposit,up-1,{day},H-001,150000\n")
        follow(page, "Load")
        page.set_input_files("[name=file]", file)
        follow(page, "Check the file", "button")
        assert page.is_visible(outcome)
    assert list(sample.log(ids=["up-1"])) == []
    follow(page, "Confirm and post", "button")
    assert [row.posted_by for row in sample.log(ids=["up-1"])] == ["ops"]

    follow(page, "See which fees moved")
    with page.expect_download() as download:
        page.get_by_role("link", name="for programs").click()
    assert "H-001,entry,2025-12-31,0.00,1500.00,up-1" in download.value.path().read_text()
    follow(page, "Sign out", "button")
    assert page.is_visible("[name=token]")


def test_answering_a_client_and_auditing(sample, serve, page):
    page.goto(serve().addresses["sign_in"])
    page.wait_for_selector("#attention")
    page.get_by_label("Figures through").fill("30.06.2025")
    follow(page, "Show", "button")
    follow(page, "H-001")
    follow(page, "The cost of leaving")
    assert "30 Jun 2025" in page.inner_text("h1")
    page.get_by_label("The last day under the contract").fill("14.11.2025")
    follow(page, "Work it out", "button")
    found = sample.leaving("H-001", on="2025-11-14")
    assert f"{found.payout:,}" in page.inner_text(".stat.main")
    page.locator(".told a").nth(1).click()
    assert f"is {found.fees[1].due:,} RUB. It is 1.5% a year of the average balance" in page.inner_text(".summary")

    follow(page, "Audit")
    page.get_by_label("How many").fill("2")
    follow(page, "Draw the sample", "button")
    with page.expect_download() as download:
        page.get_by_role("link", name="Download the workpapers").click()
    drawn = json.loads(ZipFile(download.value.path()).read("sample.json"))
    assert (drawn["through"], len(drawn["fees"])) == ("2025-06-30", 2)
    follow(page, "Audit")
    follow(page, "Run the check", "button")
    assert "The log is whole" in page.inner_text("[role=status]")
