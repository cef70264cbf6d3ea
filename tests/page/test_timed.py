"""Timed rules, their graph and their alerts, and the backtest's report, in a real browser."""

import json
import random
from itertools import combinations

import pytest
from playwright.sync_api import expect

from stream_uir.page.report import render_report
from tests.page.samples import MARKUP, bars, long_labels, spills_sideways, with_markup
from tests.support.command import stream_uir
from tests.support.routines import HOUR, QUICK, interval, json_lines
from tests.support.service import ServiceProcess

pytestmark = pytest.mark.slow

SUMMARY = {"title": "t", "sequences": 1, "intervals": 2, "complete": True, "seconds": 1, "advice": [], "timed": True}
BOXES = "nodes => nodes.map(node => node.getBoundingClientRect().toJSON())"


def timed_rule(trigger, label, *, support=50, utility=1, **timing):
    usual = {"edge": "start", "within": 120, "chance": 0.05, "conditions": [], "context": [], "tier": 0}
    timing = usual | {"trigger": trigger, "delays": [support] + [0] * 9} | timing
    return {
        "id": f"{trigger}>{label}",
        "scope": "fleet",
        "text": f"{trigger} then {label}",
        "antecedent": [trigger, *(term["label"] for term in timing["context"])],
        "consequent": [label],
        "utility": utility,
        "support": support,
        "antecedent_support": 2 * support,
        "confidence": 0.5,
        "lift": 10,
        "timing": timing,
    }


def breakfasts(count=30):
    """A kettle at odd times, and a toaster 100 seconds after its start."""
    rng = random.Random(0)
    starts = [step * 5 * HOUR + rng.randrange(HOUR) for step in range(count)]
    steps = ("kettle", 0), ("toaster", 100)
    return [interval("home", label, start + wait, 10) for start in starts for label, wait in steps]


@pytest.fixture
def open_rules(page, tmp_path):
    def open_rules(rules):
        (tmp_path / "report.html").write_text(render_report(rules, SUMMARY), encoding="utf-8")
        page.goto((tmp_path / "report.html").as_uri())

    return open_rules


@pytest.fixture
def open_report(page, tmp_path):
    def open_report(command, events, *flags):
        (tmp_path / "in.jsonl").write_bytes(json_lines(events))
        ran = stream_uir(command, tmp_path / "in.jsonl", "--within", "1h", "--report", tmp_path / "out.html", *flags)
        assert ran.status == 0, ran.err
        page.goto((tmp_path / "out.html").as_uri())
        return ran

    return open_report


def node(page, label):
    return page.locator(f".node[value='{label}']")


def test_a_rule_shows_its_trigger_its_terms_its_chance_and_the_spread_of_delays(page, open_rules):
    delays = [0, 40, 20, 0, 0, 0, 0, 0, 0, 10]
    conditions = [{"test": "absent", "label": "lamp", "duration": 600}, {"test": "time_of_day", "hours": [6, 9]}]
    terms = {"conditions": conditions, "context": [{"test": "on", "label": "radio"}]}
    open_rules([timed_rule("bed", "door", edge="end", delays=delays, chance=0.0003, **terms)])
    expect(page.locator(".rule .label")).to_have_text(["bed", "radio", "lamp", "door"])
    expect(page.locator(".rule .caption")).to_have_text(["ends, 06:00\N{EN DASH}09:00", "is on", "not for 10 min"])
    expect(page.locator(".rule .axis")).to_have_text("02 min")
    expect(page.locator(".figures")).to_contain_text("chance0.03%")
    horizon, columns = page.locator(".delays").bounding_box(), page.locator(".delays > *").evaluate_all(BOXES)
    assert bars(page.locator(".rule"))[0][1] == pytest.approx(horizon["x"], abs=0.5)
    assert [40 * box["height"] / columns[1]["height"] for box in columns] == pytest.approx(delays, abs=0.5)


def test_a_mined_occurrence_is_drawn_to_the_scale_of_its_horizon_and_labels_stay_text(page, open_report):
    [rule] = open_report("mine", with_markup(breakfasts()), "--output-format", "jsonl").lines
    expect(page.locator("#strip")).to_contain_text("Entities1")
    expect(page.locator(".node")).to_have_text([MARKUP["kettle"], MARKUP["toaster"]])
    page.locator(".rule summary").click()
    example = page.locator(".example").first
    horizon, delay = example.locator(".axis").bounding_box(), {"start": 100, "end": 90}[rule["timing"]["edge"]]
    share = (bars(example)[1][0] - horizon["x"]) / horizon["width"]
    assert share == pytest.approx(delay / rule["timing"]["within"], abs=0.01)
    page.locator(".node").first.click()
    page.get_by_role("button", name="By what they predict").click()
    expect(page.locator(".group h3")).to_have_text(MARKUP["toaster"])
    assert page.locator("img, b, i").count() == 0


def test_rules_come_by_tier_and_can_be_grouped_by_what_they_predict(page, open_rules):
    doors = [timed_rule(f"t{number}", "door", utility=9 - number) for number in range(4)]
    open_rules([timed_rule("a", "fan", utility=99, tier=3), *doors, timed_rule("b", "fan", utility=8.5)])
    sentences = page.locator(".sentence")
    ranked = ["t0 then door", "b then fan", "t1 then door", "t2 then door", "t3 then door", "a then fan"]
    expect(sentences).to_have_text(ranked)
    page.get_by_role("button", name="By what they predict").click()
    expect(page.locator(".group h3")).to_have_text(["door", "fan"])
    expect(sentences).to_have_text([ranked[place] for place in (0, 2, 3, 1, 5)])
    page.get_by_role("button", name="Show all 4").click()
    expect(sentences).to_have_count(6)
    page.get_by_role("button", name="List").click()
    page.get_by_label("Order").select_option("utility")
    expect(sentences.first).to_have_text("a then fan")


def test_the_graph_puts_causes_first_and_a_click_shows_all_of_a_label(page, open_rules):
    recurrence = timed_rule("page", "power", support=900, context=[{"test": "ended", "label": "power", "duration": 60}])
    chain = [timed_rule("link", "page"), timed_rule("power", "link"), timed_rule("power", "fan")]
    open_rules([recurrence, *chain, timed_rule("page", "link", support=5)])
    lefts = [node(page, label).bounding_box()["x"] for label in ("power", "link", "page")]
    assert lefts[0] < lefts[1] < lefts[2]
    expect(page.locator(".node.cause")).to_have_text("power")
    expect(page.locator(".node.effect")).to_have_text(["page", "fan"])
    expect(page.locator(".graph summary")).to_contain_text("3 of 4 links")
    node(page, "link").click()
    expect(page.locator(".node bdi")).to_have_text(["power", "link", "page", "page"])
    expect(page.locator(".rule")).to_have_count(3)
    page.keyboard.press("Enter")
    expect(page.locator(".rule")).to_have_count(5)


def test_sixty_labels_and_five_hundred_rules_stay_legible(page, open_rules):
    rng = random.Random(0)
    pairs = [rng.sample(range(60), 2) for _ in range(500)]
    open_rules([timed_rule(f"alarm {a}", f"alarm {b}", support=rng.randint(5, 500)) for a, b in pairs])
    boxes = page.locator(".node").evaluate_all(BOXES)
    assert 55 <= len(boxes) <= 60
    assert page.locator(".link").count() < 90
    assert min(box["width"] for box in boxes) > 100
    for a, b in combinations(boxes, 2):
        assert a["right"] < b["left"] or b["right"] < a["left"] or a["bottom"] < b["top"] or b["bottom"] < a["top"]
    page.set_viewport_size({"width": 340, "height": 700})
    assert not spills_sideways(page)


def test_the_live_page_speaks_of_horizons_and_not_of_windows(page, tmp_path):
    with ServiceProcess(tmp_path, "--within", "1h", *QUICK) as service:
        page.goto(service.url)
        expect(page.locator("#strip")).to_contain_text("horizons up to 1 h")
        service.post(breakfasts())
        expect(page.locator(".node")).to_have_text(["kettle", "toaster"])
        service.post([interval("guest", "kettle", 200 * HOUR, 10), interval("guest", "toaster", 200 * HOUR + 100, 10)])
        service.post([interval("away", "kettle", 200 * HOUR, 10), interval("away", "lamp", 201 * HOUR, 10)])
        timing = service.rules()[0]["timing"]
        edge, delay = timing["edge"], {"start": "1.7 min", "end": "1.5 min"}[timing["edge"]]
        guest, away = (page.locator(".alert", has_text=entity) for entity in ("guest", "away"))
        expect(guest).to_contain_text(f"toaster came {delay} after kettle {edge}ed")
        expect(away).to_contain_text(f"toaster did not start within {timing['within'] // 60} min of kettle {edge}ing")
        for alert, drawn in ((guest, 2), (away, 1)):
            alert.click()
            expect(alert.locator(".label")).to_have_text(["kettle", "toaster"])
            expect(alert.locator(".bar")).to_have_count(drawn)
        assert "window" not in page.locator("body").inner_text().lower()


def test_the_backtest_report_draws_the_figures_of_the_json(page, open_report):
    events = [event for number, event in enumerate(with_markup(breakfasts(80))) if number % 14 != 13]
    score = json.loads(open_report("backtest", events, "--every", "1d", "--output-format", "json").out)
    expect(page.locator("#strip")).to_contain_text(f"Predictions{score['predicted']}")
    expect(page.locator("#labels td:first-child")).to_have_text([MARKUP["toaster"], MARKUP["kettle"]])
    track, filled = (page.locator(f"#labels .meter{part}").first.bounding_box() for part in ("", " > *"))
    assert filled["width"] / track["width"] == pytest.approx(score["labels"][0]["foreseen_share"], abs=0.01)

    diagonal = page.locator(".chart").first.locator(".line").evaluate("line => line.getBBox().height")
    heights = "dots => dots.map(dot => dot.cy.baseVal.value)"
    true, chance = (page.locator(f"circle.{look}").evaluate_all(heights) for look in ("true", "chance"))
    gaps = [(below - above) / diagonal for above, below in zip(true, chance, strict=True)]
    assert gaps == pytest.approx([tenth["precision"] - tenth["chance"] for tenth in score["tenths"]], abs=0.01)
    assert gaps
    assert page.locator("img, b, i").count() == 0
    page.set_viewport_size({"width": 340, "height": 700})
    assert not spills_sideways(page)


def test_a_backtest_report_with_no_predictions_says_so(page, open_report):
    open_report("backtest", long_labels()[:4])
    expect(page.locator("#notices")).to_contain_text("Nothing was predicted")
    expect(page.locator(".chart")).to_have_count(0)
