"""The status page, in a real browser."""

import json
import shutil

import pytest
from conftest import ENDLESS, ROOT
from playwright.sync_api import expect, sync_playwright

expect.set_options(timeout=60_000)


@pytest.fixture
def page(service):
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        faults = []
        page.on("pageerror", lambda error: faults.append(error))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: request.url.startswith(service.http) or faults.append(request.url))
        yield page
        assert not faults


def test_it_follows_the_stream_and_explains(service, page):
    page.goto(service.http)
    expect(page.locator("#policy tr")).to_have_count(4)
    service.run("maximin", "publish", "pumps", ROOT / "examples/models/pumps.csv")
    expect(page.locator("#facts")).to_contain_text("observations360")
    expect(page.locator("#chart polygon")).to_be_visible()
    page.get_by_role("button", name="worn").click()
    expect(page.locator("#explanation")).to_contain_text("worst case")
    page.click("#advise")
    expect(page.locator("#explanation")).to_contain_text("would halve the band")
    drifting = "state,action,next_state\n" + "ok,run,ok\n" * 1000 + "ok,run,worn\n" * 200
    service.run("maximin", "publish", "pumps", "-", "--row-order", "time", input=drifting)
    expect(page.locator("#alarms")).to_contain_text('state "ok", action "run"')
    expect(page.locator("#caveat")).to_contain_text("drift")


def test_names_stay_text(service, page):
    names = ["<script>", "<script>alert(1)</script>", '"><img src=x onerror=alert(2)>']
    listed = json.dumps(names)
    service.add(f'name = "odd"\nstates = {listed}\nactions = {listed}\ndiscount = 0.5\nreward_range = [0, 1]')
    service.run("maximin", "publish", "odd", "-", input="state,action,next_state\n<img src=x>,a,b\n")
    page.goto(f"{service.http}/#odd")
    expect(page.locator("#policy button")).to_have_text(names)
    expect(page.locator("#rejections")).to_contain_text("<img src=x>")
    page.locator("#policy button").nth(1).click()
    expect(page.locator("#explanation")).to_contain_text(names[2])
    expect(page.locator("body script, body img")).to_have_count(0)


def test_a_hundred_thousand_states_are_paged_and_searched(service, page):
    service.add('name = "wide"\nstates = 100000\nactions = 2\ndiscount = 0.5\nreward_range = [0, 1]')
    page.goto(f"{service.http}/#wide")
    expect(page.locator("#page")).to_have_text("1 of 4,000 (100,000 states)")
    page.click("#next")
    expect(page.locator("#policy button")).to_have_text([str(state) for state in range(25, 50)])
    page.fill("#search", "99998")
    expect(page.locator("#policy button")).to_have_text(["99998"])


def test_an_infinite_bound_is_shown(service, page):
    service.add(ENDLESS)
    page.goto(f"{service.http}/#job")
    expect(page.locator("#policy tr").nth(1)).to_contain_text("work-inf-inf-0.99")
    expect(page.locator("#facts")).to_contain_text("mean bandinf")
    expect(page.locator("#chart polygon")).to_be_visible()
    assert "NaN" not in page.locator("#chart").inner_html()
    page.get_by_role("button", name="busy").click()
    expect(page.locator("#explanation")).to_contain_text("-inf")
