"""Timed rules straight from their definitions. Times are plain numbers, rounded as seconds."""

from collections import Counter, namedtuple
from datetime import UTC, datetime
from itertools import combinations, product

from uirminer.relations import RELATION_NAMES, relation

Row = namedtuple("Row", "entity start end label utility")
Trigger = namedtuple("Trigger", "time own")
DAY = 86_400
ROUND = (1, 2, 5, 15, 30, 60, 120, 300, 600, 1200, 1800, 3600, 7200)
AT_A_START = ("on", "ended")
AT_AN_END = ("contains", "outlasts", "starts_with", "overlaps", "during", "before")
CONDITIONS = ("off", "absent", "longer", "shorter", "time_of_day")


class Timeline:
    def __init__(self, rows, within):
        worth = {}
        for entity, label, start, end, utility in rows:
            worth[entity, start, end, label] = max(utility, worth.get((entity, start, end, label), 0))
        order = {entity: place for place, entity in enumerate(dict.fromkeys(row[0] for row in rows))}
        self.rows = sorted(Row(order[entity], *rest, utility) for (entity, *rest), utility in worth.items())
        self.within = within
        self.labels = sorted({row.label for row in self.rows})
        starts = sorted({row.start for row in self.rows})
        self.first, self.clock = (starts[0], starts[-3:][0]) if starts else (0, 0)
        self.horizons = [each for each in ROUND if within / 720 <= each < within] + [within]
        self._of = {}
        for row in self.rows:
            self._of.setdefault((row.entity, row.label), []).append(row)
        self._like = {}

    def triggers(self, label, edge):
        found = [Trigger(getattr(row, edge), row) for row in self.rows if row.label == label]
        return sorted(found, key=lambda trigger: (trigger.own.entity, trigger.time))

    def next_start(self, entity, label, time):
        return next((row for row in self._of.get((entity, label), ()) if row.start > time), None)

    def latest(self, label, trigger):
        time, own = trigger
        earlier = [row for row in self._of.get((own.entity, label), ()) if row.start < time]
        earlier = [row for row in earlier if label != own.label or row < own]
        still_on = [row for row in earlier if row.end >= time]
        return still_on[-1] if still_on else max(earlier, key=lambda row: (row.end, row), default=None)

    def holds(self, term, trigger):
        (time, own), test, duration = trigger, term["test"], term.get("duration")
        if test in ("longer", "shorter"):
            return (own.end - own.start > duration) == (test == "longer")
        if test == "time_of_day":
            first, last = term["hours"]
            return (datetime.fromtimestamp(time, UTC).hour - first) % 24 < (last - first) % 24
        other = self.latest(term["label"], trigger)
        if other is None or (duration is not None and time - other.end > duration):
            return test in ("off", "absent")
        is_on = other.end >= time
        return {
            "on": is_on,
            "off": not is_on,
            "absent": False,
            "ended": not is_on,
            "started": time - other.start <= (duration or 0),
            "contains": is_on and other.start < own.start,
            "outlasts": is_on and other.start > own.start,
            "starts_with": other.start == own.start,
            "overlaps": not is_on and other.start < own.start < other.end,
            "during": not is_on and other.start > own.start,
            "before": not is_on and other.start < own.start and other.end <= own.start,
        }[test]

    def like_times(self, label, edge):
        """Six for each trigger: the same time on the days around, or else times spread over the label's life."""
        if (label, edge) in self._like:
            return self._like[label, edge]
        triggers, within = self.triggers(label, edge), self.within
        times = [trigger.time for trigger in triggers]
        latest = min(max(times) + 4 * within, self.clock - min(within, (self.clock - self.first) // 2))
        earliest = max(min(*times, latest) - 4 * within, self.first)
        drawn = {}
        for trigger in triggers:
            time = trigger.time
            days = range(-((time - earliest) // DAY), (latest - time) // DAY + 1)
            others = [day for day in days if day]
            if not others:
                span = max(latest - earliest, 1)
                drawn[trigger] = [earliest + (time - earliest + span // 7 * turn) % span for turn in range(1, 7)]
            elif 0 in days:
                places = (-days[0] + step for step in (0, -1, 1, -2, 2, -3))
                drawn[trigger] = [time + DAY * others[place % len(others)] for place in places]
            else:
                drawn[trigger] = [time + DAY * others[turn % len(others)] for turn in range(6)]

        def is_near(like, trigger):
            return any(own.entity == trigger.own.entity and abs(time - like) <= within // 120 for time, own in triggers)

        if 2 * sum(is_near(like, trigger) for trigger in triggers for like in drawn[trigger]) > 6 * len(triggers):
            for trigger, likes in drawn.items():
                moves = (within // 17 * (2 * turn + 3) * is_near(like, trigger) for turn, like in enumerate(likes))
                drawn[trigger] = [like - move for like, move in zip(likes, moves, strict=True)]
        self._like[label, edge] = drawn
        return drawn

    def comes_true(self, entity, label, time, horizon):
        found = self.next_start(entity, label, time)
        return found if found is not None and found.start - time <= horizon else None

    def count(self, label, edge, terms, consequent, horizon):
        trials, like_hits, hits, open_until = 0, 0, [], {}
        for trigger in self.triggers(label, edge):
            time, own = trigger
            if time < open_until.get(own.entity, time) or time + horizon > self.clock:
                continue
            if not all(self.holds(term, trigger) for term in terms):
                continue
            trials += 1
            likes = self.like_times(label, edge)[trigger]
            like_hits += sum(self.comes_true(own.entity, consequent, like, horizon) is not None for like in likes)
            found = self.comes_true(own.entity, consequent, time, horizon)
            open_until[own.entity] = found.start if found else time + horizon
            if found:
                context = [self.latest(term["label"], trigger) for term in terms if term["test"] not in CONDITIONS]
                hits.append((found.start - time, sorted([own, *context, found])))
        delays = sorted(delay for delay, _ in hits)
        return {
            "antecedent_support": trials,
            "support": len(hits),
            "like_hits": like_hits,
            "chance": (like_hits + 0.5) / (6 * trials + 1),
            "utility": sum(row.utility for row in {row for _, occurrence in hits for row in occurrence}),
            "delay": delays[(len(delays) - 1) // 2] if delays else None,
            "delays": delays,
            "shapes": Counter(_shape(occurrence) for _, occurrence in hits),
        }

    def best_horizon(self, label, edge, terms, consequent, min_confidence, min_support):
        """The figures at the horizon of most merit among those that meet the thresholds."""
        best = None
        for step, horizon in enumerate(self.horizons):
            found = self.count(label, edge, terms, consequent, horizon)
            delays = found.pop("delays")
            hits, trials = found["support"], found["antecedent_support"]
            if hits < min_support or hits / trials < min_confidence:
                continue
            chance = found["like_hits"] / (6 * trials)
            merit = hits * (1 - 0.005 * step) - chance * trials
            merit -= 4 * sum(delay > [-1, *self.horizons][step] for delay in delays) / hits * max(1 - hits / 100, 0)
            margin = (hits + 2.5 * chance) / (trials + 2.5) / max(min_confidence, 1e-9) - 1
            merit *= min(max(0.5 + margin / 0.15, 0.1), 1) if merit > 0 else 1
            if best is None or merit > best[0]:
                best = merit, {**found, "within": horizon}
        return best and best[1]

    def all_rules(self, max_antecedent, min_confidence, min_support):
        for label, edge, consequent in product(self.labels, ("start", "end"), self.labels):
            for size in range(max_antecedent if label != consequent else 0):
                for others in combinations(self.labels, size):
                    for tests in product(AT_AN_END if edge == "end" else AT_A_START, repeat=size):
                        terms = [_term(test, other, self.within) for test, other in zip(tests, others, strict=True)]
                        if found := self.best_horizon(label, edge, terms, consequent, min_confidence, min_support):
                            yield pattern(label, edge, terms, consequent), found


def pattern(label, edge, terms, consequent):
    return label, edge, tuple(sorted(repr(sorted(term.items())) for term in terms)), consequent


def _term(test, label, within):
    return {"test": test, "label": label} | ({} if test in ("on", "contains", "outlasts") else {"duration": within})


def _shape(occurrence):
    pairs = [(earlier, later) for place, later in enumerate(occurrence) for earlier in occurrence[:place]]
    relations = tuple(RELATION_NAMES[relation(a.start, a.end, b.start, b.end)] for a, b in pairs)
    return tuple(row.label for row in occurrence), relations
