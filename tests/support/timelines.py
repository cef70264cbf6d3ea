"""Seeded timelines with links of every sort planted in noise, in whole seconds."""

import random

START = 1_772_409_600


def linked(seed, entities=2, days=4, per_day=14, first=START):
    """A is followed by B. C leads to D only while A is on, or only after a long run, or only by night, by the seed."""
    pick, rows = random.Random(seed), []
    for entity in range(entities):

        def add(label, start, length, entity=entity):
            rows.append((f"e{entity}", label, start, start + length, pick.randint(0, 9)))

        for _ in range(days * per_day):
            start, length = first + pick.randrange(days * 86_400), pick.choice([0, 4, 20, 90, 400])
            add("A", start, length)
            if pick.random() < 0.8:
                add("B", start + length + pick.choice([0, 1, 3, 25, 50]), pick.choice([0, 10, 200]))
            is_inside = pick.random() < 0.5
            start = start + pick.choice([0, 2, 3]) if is_inside else first + pick.randrange(days * 86_400)
            length = pick.choice([1, 10, 100, 200])
            add("C", start, length)
            if pick.random() < 0.05 + 0.9 * (is_inside, length > 60, start % 86_400 < 43_200)[seed % 3]:
                add("D", start + length + pick.randint(1, 12), 5)
            add(pick.choice("ABCDE"), first + pick.randrange(days * 86_400), pick.choice([0, 30, 2000]))
    return rows


def daily_rhythm(seed, entities, days, spread_minutes):
    """Labels that are independent, but for sharing the mornings and the evenings."""
    pick, rows = random.Random(seed), []
    for entity in range(entities):
        for day in range(days):
            for label in range(8):
                for hour in (7, 19):
                    if pick.random() < 0.9:
                        start = START + day * 86_400 + hour * 3600 + int(pick.gauss(2 * label, spread_minutes) * 60)
                        rows.append((entity, f"label {label}", start, start + pick.randint(10, 300), 1))
    return rows
