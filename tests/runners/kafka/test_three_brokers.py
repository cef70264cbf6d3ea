"""A replicated cluster whose brokers die."""

import pytest

from tests.support.kafka import BRISK, App
from tests.support.kafka_stories import configure, mined, send, teach
from tests.support.routines import command, json_lines, routine
from tools.kafka import ThreeBrokers

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("can_start_brokers")]


def partitions_of(app, *topics):
    return [state for topic in app.call(app.cluster.describe(topics)).values() for state in topic.partitions.values()]


def test_a_first_start_with_a_broker_down_and_then_too_few_in_sync(tmp_path):
    with ThreeBrokers(tmp_path) as cluster, App(cluster.address, tmp_path, *BRISK, "--partitions", "1") as earlier:
        earlier.worker("--replicas", "2")
        earlier.workers[0].kill()
        thin = earlier.worker()
        assert "have only 2 replicas: writes stop when fewer than min.insync.replicas=2" in thin.log()
        thin.kill()

        cluster.nodes[3].kill()
        earlier.wait_until(lambda: earlier.call(earlier.cluster.live_brokers()) == {1, 2}, served=False)
        with App(cluster.address, tmp_path, *BRISK, "--partitions", "1") as app:
            worker = app.worker()
            teach(app)
            assert {len(state.replicas) for state in partitions_of(app, app.input, *app.topics.own)} == {3}
            assert "replicas on brokers that are down, [3]" in worker.log()

            configure(app, app.input, min_insync_replicas=3)
            sent = command("send", "-", "--broker", app.broker, "--app", app.name, stdin=json_lines(routine()))
            assert (sent.returncode, b"has 2 of 3 replicas in sync" in sent.stderr) == (1, True)
            assert "has 2 of 3 replicas in sync" in worker.post(b"[]").text
            configure(app, app.input, min_insync_replicas=2)

            queue = app.topics.assembly.queue
            configure(app, queue, min_insync_replicas=3, retention_ms=-1)
            send(app, routine(range(24, 27)))
            cause = f"{queue} partition 0 has 2 of 3 replicas in sync, and takes no writes under min.insync.replicas=3"
            worker.wait_until(lambda: f"{cause}. Bring back broker 3" in worker.get("/-/ready").text)
            assert cause in worker.log()
            assert worker.get("/-/healthy").status == 200

            cluster.nodes[3].start()
            mined(app, len(routine(range(27))))
            assert app.applied(app.topics.assembly) == len(routine(range(27)))
