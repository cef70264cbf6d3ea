"""Mutes and signals on the page, in a real browser."""

from playwright.sync_api import expect

from tests.page.samples import MARKUP, spills_sideways
from tests.support.maintenance import ENVIRONMENT, HEADERS, TOKEN, call
from tests.support.monitoring import RecordingWebhook
from tests.support.routines import MIDNIGHT, QUICK, kettle, teach
from tests.support.service import ServiceProcess

ATTEMPTS = """async ([url, id]) => {
  const body = JSON.stringify({ label: "*" });
  const tries = [
    ["/v1/mutes", { method: "POST", mode: "no-cors", body }],
    ["/v1/mutes", { method: "POST", body, headers: { "Content-Type": "application/json" } }],
    [`/v1/mutes/${id}`, { method: "DELETE" }],
    ["/v1/entities/home-0", { method: "DELETE" }],
    ["/v1/dead-letters/retry", { method: "POST", mode: "no-cors" }],
    ["/-/reload", { method: "POST", mode: "no-cors" }],
  ];
  for (const [path, options] of tries) await fetch(url + path, options).catch(() => {});
  return tries.length;
}"""


def test_a_rule_is_muted_and_unmuted_and_signals_are_explained(page, tmp_path):
    with ServiceProcess(tmp_path, *QUICK, env=ENVIRONMENT) as service:
        service.headers = HEADERS
        rule = teach(service)
        page.goto(service.url)
        page.fill("#token", TOKEN)
        page.keyboard.press("Enter")
        page.click(".rule summary")
        page.get_by_label("For how long").select_option("8h")
        page.get_by_role("button", name="Mute", exact=True).click()
        expect(page.locator(".rule summary")).to_contain_text("muted")
        service.post([kettle("guest", 30)])
        assert service.alerts() == []
        page.click("#mutes summary")
        expect(page.locator("#mutes li")).to_contain_text([rule["text"] + "until"])
        page.get_by_role("button", name="Unmute").click()
        expect(page.locator("#mutes")).to_be_hidden()
        service.post([kettle("other guest", 30)])
        assert service.alerts()

        page.get_by_label("What to mute").select_option("kettle")
        page.get_by_role("button", name="Mute", exact=True).click()
        expect(page.locator("#mutes li")).to_contain_text(["All rules with kettle"])

        service.post([{"entity": "home-0", "label": MARKUP["kettle"], "time": MIDNIGHT, "value": 7}])
        expect(page.locator("#signals summary")).to_have_text("4 signals, 1 making no intervals")
        page.click("#signals summary")
        rows = page.locator("#signals tbody tr")
        expect(rows).to_contain_text([MARKUP["kettle"], "kettle", "lamp", "toaster"])
        expect(rows.first).to_contain_text("Its readings, 7 to 7, have no threshold")
        page.get_by_label("Search signals").fill("LAMP")
        expect(rows).to_have_count(1)
        page.set_viewport_size({"width": 360, "height": 700})
        assert not spills_sideways(page)


def test_another_site_can_change_nothing(browser, tmp_path):
    with ServiceProcess(tmp_path) as service, RecordingWebhook() as other_site:
        mute = call(service, "POST", "/v1/mutes", {"label": "door"}).json()
        page = browser.new_page()
        page.goto(other_site.url)
        tries = page.evaluate(ATTEMPTS, [service.url, mute["id"]])
        assert service.metric("http_refusals_total", reason="forbidden") == tries
        assert [each["id"] for each in service.get("/v1/mutes").json()["mutes"]] == [mute["id"]]
