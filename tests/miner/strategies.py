"""Small random databases that are rich in ties, zero lengths, repeats and duplicates."""

import random

from hypothesis import strategies as st

from uirminer import Database

ODD_LABELS = (
    *("salt and pepper", "a,b", 'say "hi"', "back\\slash", "{0}", "%s", "two\nlines", "tab\t", "\x1b[0m", "\u202e"),
    *("=1+1", " -1", "a|b", "k\u00fcche \U0001f525", " ", "long " * 40),
)


@st.composite
def databases(draw, max_sequences=7, max_length=8):
    """Sequences are noisy copies of one template, so that long arrangements recur."""
    rng = random.Random(draw(st.integers(0, 2**32)))
    labels = "ABCDEFGH"[: rng.choice([2, 3, 4, 6, 8])]
    span, longest = rng.choice([(3, 2), (6, 3), (12, 6), (30, 2)])
    worth = rng.choice(
        [lambda: rng.randint(0, 9), lambda: 1, lambda: rng.random() * 10, lambda: rng.randint(0, 9) ** 3]
    )

    def interval():
        start = rng.randint(-2, span)
        return rng.choice(labels), start, start + rng.randint(0, longest)

    template, loyalty = [interval() for _ in range(max_length)], rng.choice([0, 0.6, 0.9])
    rows = [
        (sequence, *(usual if rng.random() < loyalty else interval()), worth())
        for sequence in range(rng.randint(1, max_sequences))
        for usual in rng.sample(template, rng.randint(max_length // 2, max_length))
    ]
    rng.shuffle(rows)
    return rows


@st.composite
def relabelled(draw, databases):
    """Half the time, the labels are ones that need care in a sentence, in JSON or in CSV."""
    rows = draw(databases)
    if draw(st.booleans()):
        return rows
    names = dict(zip("ABCDEFGH", draw(st.permutations(ODD_LABELS)), strict=False))
    return [(sequence, names[label], *rest) for sequence, label, *rest in rows]


def key(rule):
    return rule.antecedent, rule.consequent, rule.relations


def read_paper_file(path):
    rows = map(str.split, path.read_text().splitlines())
    return Database.from_rows((row[0], row[1], *map(int, row[2:])) for row in rows if row)
