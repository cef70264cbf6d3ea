"""The service on a real Mosquitto."""

import json
import time

import pytest

from tests.support.live_sources import state_of, wait_for_intervals
from tests.support.mqtt import MosquittoProcess
from tests.support.routines import QUICK, kettle, statuses, teach
from tests.support.service import ServiceProcess

pytestmark = pytest.mark.slow


def test_messages_become_intervals_and_a_kill_of_either_side_loses_none(tmp_path):
    with MosquittoProcess(tmp_path, ("ann", "open sesame")) as broker:
        broker.publish(("home/lamp", "ON"), retain=True)
        flags = "--mqtt-url", broker.url, "--mqtt-topics", "home/+,zigbee2mqtt/#,tele/+/SENSOR", "--above", "10"
        with ServiceProcess(tmp_path, *flags, env={"STREAM_UIR_MQTT_PASSWORD": "open sesame"}) as service:
            began = time.time()
            broker.publish(("home/lamp", "OFF"), ("home/fan", "ON"), ("home/fan", "OFF"), ("home/oven", "ON"))
            [(label, start, end)] = wait_for_intervals(service, 1)
            assert label == "home/fan" and began < start <= end < time.time()

            service.kill()
            broker.publish(*(("zigbee2mqtt/hall", json.dumps({"occupancy": state})) for state in (True, False)))
            service.start()
            wait_for_intervals(service, 2)

            # Once a later message is stored, the earlier ones have been acknowledged.
            broker.publish(("home/lamp", "OFF"))
            service.wait_until(lambda: service.metric("ignored_total", reason="unmatched_off") > 0)
            broker.kill()
            service.wait_until(lambda: state_of(service, "mqtt") == "disconnected")
            broker.start()
            readings = [
                {"Time": int(began) - 60, "ENERGY": {"Power": 800}},
                {"Time": int(began), "ENERGY": {"Power": 0}},
            ]
            broker.publish(*(("tele/kiln/SENSOR", json.dumps(each)) for each in readings), ("home/oven", "OFF"))
            intervals = wait_for_intervals(service, 4)
            assert intervals[0] == ("tele/kiln/SENSOR.ENERGY.Power", int(began) - 60, int(began))
            assert [label for label, *_ in intervals[1:]] == ["home/fan", "home/oven", "zigbee2mqtt/hall.occupancy"]
            assert service.metric("ignored_total", reason="retained_message") > 0
            assert "sesame" not in service.log()


def test_alerts_are_published_and_not_read_back(tmp_path):
    with MosquittoProcess(tmp_path) as broker, broker.listening("uir/alerts") as payloads:
        flags = "--mqtt-url", broker.url, "--mqtt-topics", "#", "--mqtt-alerts-topic", "uir/alerts", "--window", "1h"
        with ServiceProcess(tmp_path, *QUICK, *flags) as service:
            teach(service)
            broker.publish(("events", json.dumps(kettle("flat", 30))))
            service.wait_until(lambda: service.metric("ignored_total", reason="excluded") == len(payloads) == 2)
            assert list(map(json.loads, payloads)) == service.alerts()[::-1]
            assert statuses(service, "flat") == ["predicted", "missed"]
