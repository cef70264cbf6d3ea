"""A crash after each step of the commit protocol, in each of the three tasks that follow it."""

import signal

import pytest

from tests.support.kafka_verifier import LOAD_FLAGS, Verifier, mixed_load

STEPS = {"claim": 1, "restore": 2, "apply": 3, "send": 4, "send_offsets": 5, "commit": 6, "report": 7}
TASKS = ("reader", "by-entity", "by-scope")


def crash_in_turn(app, crashes):
    app.flags += [*LOAD_FLAGS, "--group-timeout", "1500ms"]
    app.create(app.input, partitions=4)
    records = mixed_load(app, seed=1, entities=6, days=20)
    share = len(records) // (len(crashes) + 1)
    for turn, crash in enumerate(crashes):
        app.produce(records[turn * share : (turn + 1) * share])
        worker = app.worker(crash=crash)
        assert worker.exit_status() == -signal.SIGKILL, worker.log()
    app.worker(ready=False)
    app.produce(records[len(crashes) * share :])
    audit = Verifier(app).settled()
    assert audit.problems == []
    assert all(audit.seen[checked] for checked in ("rules", "broken records", "mining runs"))


@pytest.mark.slow
@pytest.mark.parametrize("step", STEPS)
def test_a_crash_after(app, step):
    crash_in_turn(app, [(task, STEPS[step]) for task in TASKS])


@pytest.mark.slow
def test_a_crash_while_mining(app):
    crash_in_turn(app, [("by-scope", "mining")])
