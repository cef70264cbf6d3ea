"""What the settings make of the live sources, before anything connects."""

import pytest

from stream_uir.service.sources.setup import live_sources, receivers_at_sources
from stream_uir.settings import Settings, SettingsError
from stream_uir.settings.values import HOUR, MINUTE
from tests.support.command import stream_uir

HOME = {"home_assistant_url": "http://127.0.0.1:8123", "home_assistant_token": "sesame"}
MQTT = {"mqtt_url": "mqtt://127.0.0.1", "mqtt_topics": "home/#"}


@pytest.mark.parametrize(
    ("given", "within", "window"),
    [
        (HOME, HOUR, None),
        (MQTT, HOUR, None),
        ({"prometheus_url": "http://127.0.0.1:9090"}, HOUR, None),
        (HOME | {"within": "5m"}, 5 * MINUTE, None),
        (HOME | {"window": "5m"}, None, 5 * MINUTE),
        (HOME | {"hop": "5m"}, None, HOUR),
        (HOME | {"session_gap": "5m"}, None, None),
        (HOME | {"repeats": "strongest"}, None, HOUR),
        ({"mqtt_url": "mqtt://127.0.0.1", "mqtt_alerts_topic": "alerts"}, None, HOUR),
    ],
)
def test_a_live_source_finds_timed_rules_unless_windows_are_asked_for(given, within, window):
    settings = Settings(**given)
    assert (settings.within, settings.window) == (within, window)


@pytest.mark.parametrize(
    ("given", "complaint"),
    [
        ({"home_assistant_url": "http://127.0.0.1:8123"}, "STREAM_UIR_HOME_ASSISTANT_TOKEN"),
        (HOME | {"home_assistant_url": "sesame:8123"}, "http://host:port"),
        ({"prometheus_query": "up"}, "needs `prometheus_url`"),
        ({"mqtt_url": "mqtt://127.0.0.1"}, "needs `mqtt_topics`"),
        ({"mqtt_topics": "home/#"}, "mqtt://host:1883"),
        (MQTT | {"mqtt_url": "tcp://ann:sesame@host:1883"}, "mqtt://host:1883"),
        (MQTT | {"mqtt_url": "mqtt://host:sesame"}, "mqtt://host:1883"),
        (MQTT | {"mqtt_topics": "home/#/lamp"}, "whole last one"),
        (MQTT | {"mqtt_alerts_topic": "alerts/#"}, "one topic"),
        (MQTT | {"mqtt_password": "sesame"}, "needs a user"),
        (MQTT | {"mqtt_ca_file": __file__}, "mqtts://"),
        (MQTT | {"mqtt_url": "mqtts://host", "mqtt_ca_file": __file__}, "PEM"),
    ],
)
def test_a_mistake_is_named_and_no_secret_is_repeated(given, complaint):
    with pytest.raises(SettingsError, match=complaint) as refusal:
        live_sources(Settings(**given)), receivers_at_sources(Settings(**given))
    assert "sesame" not in str(refusal.value)


def test_an_address_is_shown_without_its_login():
    settings = Settings(mqtt_url="mqtt://ann:sesame@host", mqtt_topics="#", prometheus_url="http://ann:sesame@host/p")
    assert [source.address for source in live_sources(settings)] == ["http://host", "mqtt://host:1883"]


@pytest.mark.parametrize("words", [[], ["http://127.0.0.1:9090"]])
def test_a_command_with_no_file_names_the_flags_for_addresses(words):
    ran = stream_uir("mine", *words)
    assert (ran.status, "--prometheus-url" in ran.err) == (2, True)


def test_a_source_that_does_not_answer_is_no_mistake_of_usage(dead_url):
    ran = stream_uir("intervals", "--prometheus-url", dead_url)
    assert (ran.status, f"cannot connect to {dead_url}" in ran.err) == (1, True)


def test_a_password_in_a_flag_is_warned_of_and_not_repeated(dead_url):
    ran = stream_uir("intervals", "--prometheus-url", dead_url.replace("//", "//ann:sesame@"))
    assert ("STREAM_UIR_PROMETHEUS_TOKEN" in ran.err, "sesame" in ran.err) == (True, False)
