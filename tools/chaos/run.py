"""One chaos run."""

import logging
import random
import time
from collections.abc import Callable
from pathlib import Path

from tests.support.kafka import BRISK, App
from tests.support.kafka_verifier import LOAD_FLAGS, TIMED_LOAD_FLAGS, Audit, Verifier, mixed_load
from tests.support.monitoring import RecordingWebhook
from tools.chaos.feeder import Feeder
from tools.chaos.surroundings import SurroundingFaults
from tools.chaos.workers import WorkerFaults
from tools.kafka import ThreeBrokers
from uir_connectors.clients.kafka import Connection

_HOMES = 8
# A day of events for each fault, so that mining runs and expiry go on throughout.
_FEWEST_DAYS = 20

Fault = Callable[[], str]


def run_chaos(folder: Path, seed: int, count: int, say: Callable[[str], None], timed: bool = False) -> Audit:
    """Only the workers go through the proxy. The load and the audit reach the brokers directly."""
    logging.getLogger("aiokafka").setLevel(logging.CRITICAL)
    dice, flags = random.Random(seed), TIMED_LOAD_FLAGS if timed else LOAD_FLAGS
    with (
        ThreeBrokers(folder) as cluster,
        RecordingWebhook() as webhook,
        App(cluster.proxied_address, folder, *flags, *BRISK, connection=Connection(cluster.address)) as app,
    ):
        app.flags += ["--partitions", "3", "--webhook-url", webhook.url]
        # The audit reads every change of a rule, so none may be compacted away.
        app.create(app.topics.outputs["rules"], 1, cleanup_policy="compact", min_compaction_lag_ms=10**10)
        workers = WorkerFaults(app, dice)
        records = mixed_load(app, seed, entities=_HOMES, days=max(_FEWEST_DAYS, count))
        with Feeder(app, records) as feeder:
            around = SurroundingFaults(app, cluster, webhook, workers, feeder, dice)
            for number, fault in enumerate(_draw(workers, around, dice, count), 1):
                feeder.allowed = len(records) * number // count
                time.sleep(dice.uniform(0, 2))
                say(f"{number:>3}. {fault()} ({feeder.sent:,} records sent)")
                if fault not in (around.kill_leader, around.stop_receiver):
                    around.restart_broker()
                    around.restart_receiver()
                # Often the next fault strikes before the workers have got over this one.
                if dice.random() < 0.6:
                    workers.wait_for_recovery()
            around.restart_broker()
            around.restart_receiver()
        for node in cluster.nodes.values():
            node.wait_until_up()
        workers.wait_for_recovery()
        audit = Verifier(app, flags, around.deletions, webhook).settled()
        workers.check_that_none_has_ended()
        return audit


def _draw(workers: WorkerFaults, around: SurroundingFaults, dice: random.Random, count: int) -> list[Fault]:
    """Like cards from a shuffled deck, so that even a short run has most kinds."""
    deck: list[Fault] = [workers.join, workers.leave, workers.kill, workers.freeze, workers.crash_in_commit]
    deck += [around.kill_leader, around.cut_connections, around.drop_answers, around.stop_receiver]
    deck += [around.expire_offsets, around.delete_records]
    drawn = dice.sample(deck, len(deck))
    deck += [workers.kill, around.cut_connections, around.drop_answers]
    while len(drawn) < count:
        drawn += dice.sample(deck, len(deck))
    return drawn[:count]
