"""Describes the product's public surface, one fact a line, so that two versions can be compared as sets.

At a release, `python -m tests.release.surface > tests/release/surfaces/VERSION.txt` freezes what it promises.
"""

import inspect
import json
import tempfile
from pathlib import Path

from prometheus_client.parser import text_string_to_metric_families

import uirminer
from stream_uir import simulators
from stream_uir.cli import flags
from stream_uir.cli.entry import COMMANDS
from stream_uir.settings import Settings
from stream_uir.settings.signals import LabelSettings
from tests.support import routines
from tests.support.command import stream_uir
from tests.support.service import ServiceProcess
from uir_connectors.encoding import encode_event

GET_ROUTES = (
    "/",
    "/-/healthy",
    "/-/ready",
    "/metrics",
    "/v1/status",
    "/v1/rules",
    "/v1/rules?scope=fleet&label=kettle&limit=1",
    "/v1/alerts",
    "/v1/alerts?entity=home-0&status=predicted&limit=1",
    "/v1/dead-letters",
    "/v1/dead-letters?after=0&limit=1",
)
# The values of these labels and fields are a fixed vocabulary, which queries and programs match on.
_VOCABULARY = {"change", "kind", "le", "mode", "outcome", "reason", "receiver", "schema", "status", "type"}
_JSON_TYPES = {str: "text", bool: "true or false", int: "a number", float: "a number"}
_FAR_FUTURE = {"entity": "home-1", "label": "x", "start": "2140-01-01T00:00:00Z", "end": "2140-01-01T00:00:00Z"}


def commands():
    parsers = {name: flags._parser(name) for name in COMMANDS}
    facts = {name: set(_arguments(parser)) for name, parser in parsers.items()}
    common = set.intersection(*(facts[name] for name in parsers if "--config" in parsers[name]._option_string_actions))
    yield from (f"* {fact}" for fact in common)
    for name in parsers:
        yield name
        yield from (f"{name} {fact}" for fact in facts[name] - common)


def _arguments(parser):
    for action in parser._actions:
        for name in action.option_strings or [action.dest.upper()]:
            yield f"{name} {'is a switch' if action.nargs == 0 else 'takes a value'}"
            yield from (f"{name} accepts {choice}" for choice in action.choices or ())
            if action.default not in (None, False, "==SUPPRESS=="):
                yield f"{name} defaults to {action.default}"


def settings():
    for prefix, model in (("", Settings), ("labels.*.", LabelSettings)):
        for name, field in model.model_fields.items():
            yield f"{prefix}{name} defaults to {flags.describe_default(field) or 'nothing'}"
            if "|" in (kind := flags.value_kind(field)):
                yield from (f"{prefix}{name} accepts {choice}" for choice in kind.split("|"))


def library():
    result = uirminer.mine([(1, "A", 0, 1, 1), (1, "B", 2, 3, 1)], min_utility=0)
    for name in uirminer.__all__:
        yield name
        if inspect.isfunction(value := getattr(uirminer, name)):
            yield from _signature(name, value)
    for instance in (result, result.database, result.rules[0]):
        for attribute in (name for name in dir(instance) if not name.startswith("_")):
            yield (name := f"{type(instance).__name__}.{attribute}")
            if inspect.ismethod(value := getattr(instance, attribute)):
                yield from _signature(name, value)
    yield from _fields("Rule.to_dict()", result.rules[0].to_dict())
    yield from (f"Result.to_dataframe() has the column {column}" for column in result.to_dataframe())


def _signature(name, function):
    parameters = inspect.signature(function).parameters.values()
    yield f"{name} requires ({', '.join(p.name for p in parameters if p.default is p.empty)})"
    for place, parameter in enumerate(parameters, 1):
        if parameter.kind is not parameter.KEYWORD_ONLY:
            yield f"{name} takes {parameter.name} in place {place}"
        if parameter.default is not parameter.empty:
            yield f"{name} takes {parameter.name}={parameter.default!r}"


def output():
    """The fields that the commands really print."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "events.jsonl")
        events = simulators.homes(entities=8, days=6).events
        file.write_bytes(b"\n".join(map(encode_event, events)))
        mine = ("mine", file, "--window", "1h", "--output-format")
        yield from _fields("mine", stream_uir(*mine, "jsonl").lines)
        header = stream_uir(*mine, "csv").out.splitlines()[0].split(",")
        yield from (f"mine has the CSV column {name} in place {place}" for place, name in enumerate(header, 1))
        yield from _fields("intervals", stream_uir("intervals", file).lines)
        scores = stream_uir("backtest", file, "--every", "1d", "--output-format", "json").out
        yield from _fields("backtest", json.loads(scores))
        file.write_bytes(b"\n".join([*map(encode_event, events), json.dumps(_FAR_FUTURE).encode()]))
        for message in stream_uir("replay", file, "--every", "1d", "--top-k", 4).lines:
            yield from _fields(message["type"], message)


def service():
    """The routes, their answers' fields and the metrics of a real service that has a rule, alerts and a dead letter."""
    with tempfile.TemporaryDirectory() as folder, ServiceProcess(folder, *routines.QUICK) as running:
        routines.teach(running)
        events = [routines.kettle("home-0", 24), routines.toaster("home-0", 24), _FAR_FUTURE]
        receipt = running.post(events, "?format=events&entity=home-0")
        yield f"POST /v1/events?format=events&entity=home-0 answers {receipt.status}"
        yield from _fields("POST /v1/events", receipt.json())
        running.wait_until(lambda: "confirmed" in routines.statuses(running, "home-0"))
        for route in GET_ROUTES:
            answer = running.get(route)
            yield f"GET {route} answers {answer.status} with {answer.headers.get_content_type()}"
            if route.startswith("/v1/") and "?" not in route:
                yield from _fields(f"GET {route}", answer.json())
        yield from _metrics(running.get("/metrics").text)


def _metrics(exposition):
    for family in text_string_to_metric_families(exposition):
        for sample in family.samples if family.name.startswith("stream_uir_") else ():
            yield f"metric {sample.name} is a {family.type}"
            for label, value in sample.labels.items():
                yield f"metric {sample.name} has the label {label}{f'={value}' if label in _VOCABULARY else ''}"


def _fields(path, value):
    if isinstance(value, dict):
        for name, inner in value.items():
            yield f"{path}.{name}"
            if name in _VOCABULARY and isinstance(inner, str | int):
                yield f"{path}.{name} can be {inner}"
            yield from _fields(f"{path}.{name}", inner)
    elif isinstance(value, list):
        for item in value:
            yield from _fields(f"{path}[]", item)
    elif value is not None:
        yield f"{path} is {_JSON_TYPES[type(value)]}"


AREAS = {area.__name__: area for area in (commands, settings, library, output, service)}


def describe(area):
    return {f"{area}: {fact}" for fact in AREAS[area]()}


if __name__ == "__main__":
    for area in AREAS:
        facts = describe(area)
        # That a field exists goes without saying where its type is known.
        implied = {fact.partition(" is ")[0] for fact in facts if " is " in fact}
        print("\n".join(sorted(facts - implied)))
