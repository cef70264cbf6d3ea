"""What the tests of live sources ask of a running service, in either runner."""

import json
from datetime import datetime


def state_of(service, source):
    return next(each["state"] for each in service.status()["sources"] if each["name"] == source)


def stored_intervals(service):
    """Label, start and end, in seconds, of all that the service holds, by start."""
    answer = service.get("/v1/intervals")
    assert answer.status == 200, answer.text
    return spans(map(json.loads, answer.text.splitlines()))


def spans(events):
    return sorted(
        ((event["label"], seconds(event["start"]), seconds(event["end"])) for event in events if "end" in event),
        key=lambda span: (span[1], span[0]),
    )


def seconds(written):
    return datetime.fromisoformat(written).timestamp()


def wait_for_intervals(service, number):
    service.wait_until(lambda: len(stored_intervals(service)) >= number)
    return stored_intervals(service)
