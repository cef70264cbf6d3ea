"""The MQTT source against a real Mosquitto. Not asking for the next batch is how a crash before the commit looks."""

import subprocess
from contextlib import aclosing

import pytest

from stream_uir.service.sources.setup import live_sources
from stream_uir.settings import Settings
from tests.support.monitoring import program
from tests.support.mqtt import MosquittoProcess
from uir_connectors.clients.live import SourceError, SourceRefusal

pytestmark = pytest.mark.slow


def source_for(url, topics="home/#", **settings):
    [source] = live_sources(Settings(mqtt_url=url, mqtt_topics=topics, **settings))
    return source


def states(fetched):
    return [(event.label, event.state) for event in fetched.batch.events]


async def test_a_message_is_acknowledged_only_once_it_is_stored_and_is_never_read_twice(tmp_path):
    with MosquittoProcess(tmp_path) as broker:
        source = source_for(broker.url)
        async with aclosing(source.follow({})) as following:
            before = (await anext(following)).checkpoint
            broker.publish(("home/lamp", "ON"))
            assert states(await anext(following)) == [("home/lamp", "ON")]

        async with aclosing(source.follow(before)) as following:
            await anext(following)
            stored = await anext(following)
            assert states(stored) == [("home/lamp", "ON")]

        async with aclosing(source.follow(stored.checkpoint)) as following:
            await anext(following)
            repeated = await anext(following)
            assert (states(repeated), repeated.batch.ignored) == ([], {"repeated_sample": 1})
            broker.publish(("home/lamp", "ON"))
            assert states(await anext(following)) == [("home/lamp", "ON")]


async def test_a_topic_that_is_no_longer_listed_is_unsubscribed(tmp_path):
    with MosquittoProcess(tmp_path) as broker:
        async with aclosing(source_for(broker.url, "old/#").follow({})) as following:
            checkpoint = (await anext(following)).checkpoint
        async with aclosing(source_for(broker.url).follow(checkpoint)) as following:
            await anext(following)
            broker.publish(("old/lamp", "ON"), ("home/lamp", "ON"))
            assert states(await anext(following)) == [("home/lamp", "ON")]


async def test_tls_and_a_login_and_the_advice_where_either_fails(tmp_path):
    certificate = tmp_path / "broker.pem"
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=broker"
    files = ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", certificate, "-out", certificate]
    subprocess.run([program("openssl"), *request.split(), *files], check=True, capture_output=True)
    with MosquittoProcess(tmp_path, ("ann", "open sesame"), certificate) as broker:
        trusting = {"mqtt_ca_file": certificate}
        with pytest.raises(SourceRefusal, match=r"not trusted.*--mqtt-ca-file"):
            await anext(source_for(broker.url, mqtt_password="open sesame").follow({}))
        with pytest.raises(SourceRefusal, match="refused the login") as refusal:
            await anext(source_for(broker.url, mqtt_password="wrong sesame", **trusting).follow({}))
        assert "sesame" not in str(refusal.value)
        with pytest.raises(SourceError, match="needs mqtts://"):
            await anext(source_for(f"mqtt://{broker.address}").follow({}))

        async with aclosing(source_for(broker.url, mqtt_password="open sesame", **trusting).follow({})) as following:
            await anext(following)
            broker.publish(("home/lamp", "ON"))
            assert states(await anext(following)) == [("home/lamp", "ON")]
