"""The recipes of docs/sources.md and docs/files.md do what the pages say."""

import re
import shlex
import shutil
import subprocess
import tomllib
from pathlib import Path

import pytest
import yaml

from tests.support.command import stream_uir
from tests.support.data import PROJECT
from tests.support.inputs import decode, read
from uir_connectors.batch import IGNORED_REASONS, REJECTION_REASONS

PAGE = "".join((PROJECT / "docs" / name).read_text(encoding="utf-8") for name in ("sources.md", "files.md"))
SAMPLES = PROJECT / "examples" / "sources"


def blocks(language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGE, re.DOTALL | re.MULTILINE)


SESSIONS = [step.split("\n", 1) for block in blocks("console") for step in re.split(r"(?m)^\$ ", block)[1:]]


@pytest.fixture(autouse=True)
def _among_the_samples(monkeypatch):
    monkeypatch.chdir(SAMPLES)


@pytest.mark.parametrize(("command", "output"), SESSIONS, ids=[command for command, _ in SESSIONS])
def test_a_command_prints_what_the_page_shows(command, output):
    program, *words = shlex.split(command)
    assert output
    assert (Path(words[0]).read_text() if program == "cat" else stream_uir(*words).out) == output


@pytest.mark.parametrize("command", blocks("sh"))
def test_the_service_takes_the_settings(command, monkeypatch):
    started = []
    monkeypatch.setattr("stream_uir.cli.run.execute", lambda options, settings: started.append(settings))
    assert stream_uir(*shlex.split(command)[1:]).status == 0
    assert len(started) == 1


@pytest.mark.parametrize(
    "sample", sorted(SAMPLES.glob("*.jsonl")) + sorted(SAMPLES.glob("*.influx")), ids=lambda p: p.name
)
def test_records_bodies_and_files_are_read_alike(sample):
    config = sample.with_suffix(".toml")
    fields = tomllib.loads(config.read_text()) if sample.stem == "builds" else {}
    from_file = read(sample, **fields).events
    assert from_file
    assert decode(sample.read_bytes(), **fields).events == from_file
    assert [event for line in sample.read_bytes().splitlines() for event in decode(line, **fields).events] == from_file


def test_the_producers_configurations_are_well_formed():
    assert [next(iter(yaml.safe_load(block))) for block in blocks("yaml")] == [
        "automation",
        "apache_kafka",
        "route",
        "exporters",
        "remote_write",
    ]
    assert [list(tomllib.loads(block)["outputs"]) for block in blocks("toml")] == [["kafka"]]


def run_tool(name, first_key, tmp_path, *words):
    if not shutil.which(name):
        pytest.skip(f"needs {name}")
    config = tmp_path / "config.yml"
    config.write_text(next(block for block in blocks("yaml") if block.startswith(first_key)))
    done = subprocess.run([name, *(word.format(config) for word in words)], capture_output=True, text=True, check=True)
    return done.stdout.strip()


def test_prometheus_accepts_its_configuration(tmp_path):
    assert "SUCCESS" in run_tool("promtool", "remote_write", tmp_path, "check", "config", "{}")


@pytest.mark.parametrize(("alert", "receivers"), [("DiskFull", "stream-uir,on-call"), ("StreamUirMissed", "on-call")])
def test_alertmanager_copies_alerts_but_not_our_own(alert, receivers, tmp_path):
    words = "config", "routes", "test", "--config.file={}", f"alertname={alert}"
    assert run_tool("amtool", "route", tmp_path, *words) == receivers


def test_every_reason_is_explained():
    assert [reason for reason in REJECTION_REASONS + IGNORED_REASONS if f"`{reason}`" not in PAGE] == []
