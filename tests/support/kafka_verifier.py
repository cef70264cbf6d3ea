"""A varied load, and an audit of an app's topics against `mine` on what its input topic really holds."""

import json
import random
import subprocess
import sys
import time
from collections import Counter
from dataclasses import dataclass, field

from stream_uir.runners.kafka.state.positions import decode_positions
from stream_uir.simulators import homes
from tests.support.service import PATIENCE
from uir_connectors.events import SECOND, State, known_at

BAD = b'{"entity": "cut short'
_DAY = 86_400 * SECOND
_COMPARED = ("utility", "support", "antecedent_support", "confidence")
# For `run` and `mine` alike. The load is old, and must raise alerts all the same.
LOAD_FLAGS = ("--window", "1h", "--history", "14d", "--every", "1d", "--scope", "group", "--alert-max-age", "3650d")
TIMED_LOAD_FLAGS = ("--within", "1h", *LOAD_FLAGS[2:])


def mixed_load(app, seed, entities, days):
    """Records in the order of time: intervals, signals that go on and off, and now and then a broken or empty one."""
    start = (time.time_ns() // _DAY - days - 1) * _DAY
    intervals = homes(seed=seed, entities=entities, days=days, start=start).events
    signals = set(sorted({interval.label for interval in intervals})[::2])
    events = []
    for interval in intervals:
        entity, label, on, off, _, group = interval
        switches = [State(entity, label, on, "on", group=group), State(entity, label, off, "off", group=group)]
        events += switches if label in signals else [interval]
    dice = random.Random(seed)
    records = []
    for event in sorted(events, key=known_at):
        records.append(app.record_of(event))
        if dice.random() < 0.005:
            records.append(records[-1]._replace(value=dice.choice([BAD, None])))
    return records


@dataclass
class Audit:
    """`faults` lists what was lost, doubled or different. `seen` counts what was checked."""

    faults: dict = field(default_factory=lambda: {"lost": [], "doubled": [], "different": []})
    seen: Counter = field(default_factory=Counter)

    @property
    def problems(self):
        return [f"{kind}: {text}" for kind, texts in self.faults.items() for text in texts]

    def compare_counts(self, what, expected, found):
        if found != expected:
            self.faults["lost" if found < expected else "doubled"].append(f"{what}: {found:,}, not {expected:,}")


@dataclass
class Deletions:
    """What was deleted from the input topic: the records that had been read, and the number of the others."""

    read: list = field(default_factory=list)
    unread: int = 0


class Verifier:
    """Make it when the input has stopped. `mine_flags` are the settings that the workers mine by."""

    def __init__(self, app, mine_flags=LOAD_FLAGS, deletions=None, webhook=None):
        self._app, self._deletions, self._webhook = app, deletions or Deletions(), webhook
        self._input = self._deletions.read + app.read(app.input)
        self._good = [record.value for record in self._input if record.value not in (BAD, None)]
        events = app.folder / "input.jsonl"
        events.write_bytes(b"\n".join(self._good))
        command = [sys.executable, "-m", "stream_uir", "mine", str(events), "--output-format", "jsonl", *mine_flags]
        mined = subprocess.run(command, capture_output=True, text=True)
        assert mined.returncode == 0, mined.stderr
        rules = map(json.loads, mined.stdout.splitlines())
        self._expected = {(rule.get("scope", "fleet"), rule["id"]): _figures(rule) for rule in rules}

    def settled(self, timeout=PATIENCE):
        """The first audit without a problem, or else the last: windows take a moment to close and be mined."""
        deadline = time.monotonic() + timeout
        self._app.wait_until(self._app.is_drained, timeout)
        while (audit := self.audit()).problems and time.monotonic() < deadline:
            time.sleep(1)
        return audit

    def audit(self):
        audit = Audit()
        for check in (self._check_records, self._check_rules, self._check_rule_changes, self._check_alerts):
            check(audit)
        return audit

    def _check_records(self, audit):
        app = self._app
        audit.compare_counts("events applied", len(self._good), app.applied(app.topics.assembly))
        positions = decode_positions(app.topics.positions, app.latest(app.topics.positions).values())
        counted_as_lost = sum(position.lost for position in positions.values())
        audit.compare_counts("deleted records that were counted", self._deletions.unread, counted_as_lost)
        audit.seen["records deleted unread"] = counted_as_lost
        sources = [letter["source"] for letter in app.messages("dead-letter")]
        letters = Counter((source["partition"], source["offset"]) for source in sources if "offset" in source)
        bad = {(record.partition, record.offset) for record in self._input if record.value == BAD}
        for place in bad | letters.keys():
            audit.compare_counts(f"dead letters for the record at {place}", int(place in bad), letters[place])
        empty = len(self._input) - len(self._good) - len(bad)
        audit.seen.update({"events": len(self._good), "broken records": len(bad), "empty records": empty})

    def _check_rules(self, audit):
        published = {(m["scope"], m["rule"]["id"]): _figures(m["rule"]) for m in self._app.rules()}
        for key in published.keys() | self._expected.keys():
            if published.get(key) != self._expected.get(key):
                difference = f"rule {key} is {published.get(key)}, and mine gives {self._expected.get(key)}"
                audit.faults["different"].append(difference)
        audit.seen["rules"] = len(self._expected)

    def _check_rule_changes(self, audit):
        live = set()
        for message in self._app.messages("rules"):
            key, change = (message["scope"], message["rule"]["id"]), message["change"]
            if (change == "new") == (key in live):
                audit.faults["doubled" if key in live else "lost"].append(f"an announcement before {message['id']}")
            live.discard(key) if change == "retired" else live.add(key)
            audit.seen["rule changes"] += 1
        runs = Counter()
        for message in self._app.messages("metrics"):
            runs[message["scope"]] += 1
            audit.compare_counts(f"mining messages up to {message['id']}", message["version"], runs[message["scope"]])
        audit.seen["mining runs"] = runs.total()

    def _check_alerts(self, audit):
        alerts = Counter((alert["id"], alert["status"]) for alert in self._app.messages("alerts"))
        for (identity, status), copies in alerts.items():
            audit.compare_counts(f"copies of alert {identity} {status}", 1, copies)
            if not alerts[identity, "predicted"]:
                audit.faults["lost"].append(f"the prediction of alert {identity}")
            if not (alerts[identity, "confirmed"] or alerts[identity, "missed"]):
                audit.faults["lost"].append(f"the outcome of alert {identity}")
        audit.seen["alerts"] = len(alerts)
        if self._webhook:
            # Delivery is at least once, so a repeat is counted but is no fault.
            delivered = Counter((alert["id"], alert["status"]) for alert in list(self._webhook.accepted))
            audit.faults["lost"] += [f"the delivery of alert {key}" for key in alerts.keys() - delivered.keys()]
            audit.faults["different"] += [f"alert {key} was only delivered" for key in delivered.keys() - alerts.keys()]
            audit.seen["repeated deliveries"] = delivered.total() - len(delivered)


def _figures(rule):
    return tuple(rule[name] for name in _COMPARED)
