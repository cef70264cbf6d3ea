"""The maintenance tasks as stories that both runners must pass.

A `site` has `service` (any running process), `other` (another worker, or the same), `post(events)` which returns once
they are applied, `restart()`, `stored_bytes()` and `config`, the path of its settings file.
"""

import gzip
import json
import os
import signal
import time

from tests.support.command import stream_uir
from tests.support.routines import HOUR, MIDNIGHT, batch_rules, figures, interval, kettle, routine, statuses, toaster
from tests.support.service import request

TOKEN = "open-sesame"
ENVIRONMENT = {"STREAM_UIR_HTTP_TOKEN": TOKEN}
HEADERS = {"Authorization": f"Bearer {TOKEN}"}
CONFIG = 'min_utility = "0.2%"\nalert_max_age = "18000d"\n'
BATCH_FLAGS = ("--min-utility", "0.2%")


def call(service, method, path, body=None, headers=None):
    content = None if body is None else json.dumps(body).encode()
    return request(service.url + path, content, service.headers | (headers or {}), method)


def admin(site, *words, status=0):
    token = site.config.with_name("token")
    token.write_text(TOKEN)
    ran = stream_uir(*words, "--url", site.service.url, "--http-token-file", token)
    assert ran.status == status, ran.err
    return ran


def wait_for_rules(site, events, *flags):
    expected = figures(batch_rules(events, *(flags or BATCH_FLAGS)))
    for service in (site.service, site.other):
        service.wait_until(lambda service=service: figures(service.rules()) == expected)
    return site.service.rules()


def signals_of(service):
    return {each["label"]: each for each in service.get("/v1/signals").json()["signals"]}


def outcome_of_a_kettle(site, entity):
    """Its alerts, once the toaster has come. Those of another rule, which come later, show that they are all in."""
    site.post([kettle(entity, 30), toaster(entity, 30), *bath(entity, 30)])
    site.service.wait_until(lambda: "confirmed" in statuses_of(site.service, entity, "dryer"))
    return statuses_of(site.service, entity, "toaster")


def statuses_of(service, entity, label):
    alerts = reversed(service.alerts(f"?entity={entity}"))
    return [alert["status"] for alert in alerts if alert["rule"]["consequent"] == [label]]


def bath(entity, hour):
    return [interval(entity, "bath", hour * HOUR + 900), interval(entity, "dryer", hour * HOUR + 1200)]


def two_routines():
    return routine() + [event for hour in range(0, 24, 3) for event in bath("flat", hour)]


def retracts_an_outlier(site):
    events = routine()
    outlier = interval("home-1", "meter", 7 * HOUR) | {"utility": 4294967295}
    site.post([*events, outlier])
    service = site.service

    def advice():
        return [text for run in service.status()["mining"] for text in run["advice"] if "4,294,967,295" in text]

    [named] = service.wait_until(advice)
    service.wait_until(lambda: service.rules() == [])
    assert "the nearest is" in admin(site, "retract", "home-1", "meter", MIDNIGHT, status=2).err
    admin(site, *named.partition("stream-uir ")[2].strip("`.").split())
    assert wait_for_rules(site, events)

    site.post([events[0] | {"retract": True}])
    wait_for_rules(site, events[1:])
    site.restart()
    wait_for_rules(site, events[1:])
    assert len(admin(site, "export").lines) == len(events) - 1


def forgets_an_entity(site):
    # Examples are the last occurrences, by entity.
    name = "zanna/b é"
    events = routine()
    own = [event | {"entity": name} for event in events if event["entity"] == "home-0"]
    site.post([*own, *events])
    [rule] = wait_for_rules(site, own + events)
    assert name in [example["entity"] for example in rule["examples"]]
    oven = {"entity": name, "label": "oven-of-anna", "time": MIDNIGHT + 30 * HOUR, "state": "on"}
    site.post([kettle(name, 30), oven, {"entity": name, "label": "kettle", "start": "never", "end": 1}])
    site.post([{"entity": "home-1", "label": "kettle", "start": "never", "end": 1}])
    site.other.wait_until(lambda: len(site.other.status()["dead_letters"]["recent"]) == 2)
    site.other.wait_until(lambda: site.other.alerts() and "oven-of-anna" in signals_of(site.other))

    def is_shown(service):
        return any(b"anna" in service.get(f"/v1/{path}").body for path in ("rules", "alerts", "status", "signals"))

    admin(site, "forget", name)
    wait_for_rules(site, events)
    site.other.wait_until(lambda: not is_shown(site.other))
    site.service.wait_until(lambda: b"anna/" not in site.stored_bytes())
    site.restart()
    assert not is_shown(site.service)
    assert "retried 1 dead letter" in admin(site, "retry").err
    assert {event["entity"] for event in admin(site, "export").lines} == {event["entity"] for event in events}


def mutes_a_rule_and_a_label(site):
    site.post(two_routines())
    [rule] = [rule for rule in wait_for_rules(site, two_routines()) if rule["consequent"] == ["toaster"]]
    assert "muted 1 published rule for good" in admin(site, "mute", "--rule", rule["id"], "--comment", "noisy").err
    site.other.wait_until(lambda: site.other.get("/v1/mutes").json()["mutes"])
    assert [each["id"] for each in site.other.rules() if each.get("muted")] == [rule["id"]]
    site.restart()
    assert outcome_of_a_kettle(site, "first") == []

    [mute] = site.service.get("/v1/mutes").json()["mutes"]
    assert f"{mute['id']}      -  rule {rule['id']}: noisy" in admin(site, "mute").out
    admin(site, "unmute", mute["id"])
    admin(site, "unmute", mute["id"], status=2)
    site.other.wait_until(lambda: not site.other.get("/v1/mutes").json()["mutes"])
    admin(site, "mute", "--label", "toast*", "--for", "1s")
    site.service.wait_until(lambda: not site.service.get("/v1/mutes").json()["mutes"])
    guests = (f"guest-{number}" for number in range(1000))
    site.service.wait_until(lambda: "confirmed" in outcome_of_a_kettle(site, next(guests)))


def shows_signals_and_reloads(site):
    def sample(label, second, **value):
        return {"entity": "home-0", "label": label, "time": MIDNIGHT + second, **value}

    site.post([*routine(), sample("power", 0, value=3), sample("power", 5, value=80), sample("door", 0, state="on")])
    site.post([sample("smoke", 0, state="off")])
    expected = {"power": "no_threshold", "door": "still_on", "smoke": "never_on", "kettle": None}
    expected |= {"toaster": None, "lamp": None}
    site.other.wait_until(lambda: {k: v["why_none"] for k, v in signals_of(site.other).items()} == expected)
    site.other.wait_until(lambda: signals_of(site.other)["kettle"]["intervals"] == 40)
    site.restart()
    assert signals_of(site.service)["kettle"]["events"] == 40
    assert "power: Its readings, 3 to 80, have no threshold: set --above" in admin(site, "signals").out
    rules = wait_for_rules(site, routine())

    def hang_up(config):
        site.config.write_text(config)
        for service in {site.service, site.other}:
            logged = service.log().count("reloaded")
            os.kill(service.pid, signal.SIGHUP)
            service.wait_until(lambda service=service, logged=logged: service.log().count("reloaded") > logged)

    for bad in ("min_utility = ", "min_confidenze = 0.5", "min_confidence = 7"):
        hang_up(bad)
        assert site.service.metric("last_reload_successful") == 0
    site.config.write_text('min_utility = "99%"\nweight = 2')
    assert "another weight" in admin(site, "reload", status=2).err
    assert "stay as they were" in site.service.status()["warnings"][0]
    assert figures(site.service.rules()) == figures(rules)

    events_before = site.service.metric("events_total")
    hang_up('min_utility = "99%"\nwindow = "2h"')
    assert wait_for_rules(site, routine(), "--min-utility", "99%") == []
    assert "a change of window takes effect only at a restart" in site.service.log()
    assert site.service.metric("last_reload_successful") == 1
    assert site.service.metric("events_total") == events_before

    hang_up(CONFIG + 'alert_statuses = "confirmed"\n[labels.power]\nabove = 50')
    wait_for_rules(site, routine())
    site.post([kettle("guest", 30), toaster("guest", 30), sample("power", 10, value=80), sample("power", 20, value=0)])
    assert site.service.wait_until(lambda: statuses(site.service, "guest")) == ["confirmed"]
    site.service.wait_until(lambda: signals_of(site.service)["power"]["intervals"] == 1)


def retries_dead_letters(site):
    soon = int(time.time()) + 2 * HOUR
    early = {"label": "kettle", "start": soon, "end": soon + 60}
    site.post([early], "?entity=cabin")
    site.post([{"entity": "home-0", "label": "lamp", "start": "never", "end": 1}])

    def letters():
        return site.service.status()["dead_letters"]["total"]

    site.service.wait_until(lambda: letters() == 2)
    assert "retried 1 dead letter" in admin(site, "retry", "--reason", "future").err
    site.service.wait_until(lambda: letters() == 3)

    site.config.write_text(CONFIG + 'max_future = "1d"')
    site.restart()
    assert "retried 1 dead letter" in admin(site, "retry", "--reason", "future").err
    [stored] = site.service.wait_until(lambda: admin(site, "export").lines)
    assert (stored["entity"], stored["label"]) == ("cabin", "kettle")
    site.restart()
    assert "retried 0 dead letters" in admin(site, "retry", "--reason", "future").err
    assert "retried 1 dead letter" in admin(site, "retry").err


def predicts_no_excluded_label(site):
    site.post(two_routines())
    wait_for_rules(site, two_routines())
    site.config.write_text(CONFIG + 'exclude = "toaster"\nkeep_old_intervals = true')
    site.restart()
    assert outcome_of_a_kettle(site, "guest") == []
    assert "'toaster' cannot arrive" in site.service.log()


def floods():
    """Small compressed bodies, each with the reason that refuses it."""
    ahead = int(time.time()) + 1000 * HOUR
    future = (b'{"entity":"e","label":"x","start":%d,"end":%d}' % (ahead + n, ahead + n) for n in range(130_000))
    plain = {
        b"[" + b"{}," * 5_000_000 + b"{}]": "too_large",
        b"{}\n" * 5_000_000: "too_large",
        b"[" + b"0," * 7_000_000 + b"0]": "too_large",
        b"\n".join(future): "future",
    }
    return [(gzip.compress(body, 6), reason) for body, reason in plain.items()]


def needs_the_token(site):
    routes = [
        ("GET", "/v1/mutes"),
        ("POST", "/v1/mutes"),
        ("DELETE", "/v1/mutes/1"),
        ("GET", "/v1/signals"),
        ("GET", "/v1/intervals"),
        ("DELETE", "/v1/entities/home-0"),
        ("POST", "/v1/dead-letters/retry"),
        ("POST", "/-/reload"),
    ]
    for method, path in routes:
        assert call(site.service, method, path, headers={"Authorization": "Bearer wrong"}).status == 401
    assert "needs its token" in stream_uir("forget", "home-0", "--url", site.service.url).err


STORIES = [
    retracts_an_outlier,
    forgets_an_entity,
    mutes_a_rule_and_a_label,
    shows_signals_and_reloads,
    retries_dead_letters,
    predicts_no_excluded_label,
]
