"""No container is run. The commands, settings, paths and probes in the files are held against the real program."""

import json
import os
import re
import shlex
import subprocess
import sys
import time
import tomllib
from datetime import datetime
from pathlib import Path

import pytest
import yaml

from stream_uir.cli.flags import parse_command
from stream_uir.service.access import Access
from stream_uir.settings import load_settings
from tests.support.data import PROJECT
from tests.support.service import ServiceProcess

DEPLOY = PROJECT / "deploy"
DOCKERFILE = (DEPLOY / "Dockerfile").read_text().replace("\\\n", "")
IMAGE_ENVIRONMENT = dict(re.findall(r"(STREAM_UIR_\w+)=(\S+)", DOCKERFILE))
COMPOSE = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]
WORKERS = {
    item["kind"]: item for item in yaml.safe_load_all((DEPLOY / "kubernetes/workers/stream-uir.yaml").read_text())
}


def instructions(name):
    return re.findall(rf"^{name} (.*)", DOCKERFILE, re.MULTILINE)


def settings_of(words, environment=None, files=None):
    """What the program makes of a command in the image. `files` maps paths there to paths here."""
    words = [str((files or {}).get(word, word)) for word in words]
    return parse_command(words[0], words[1:], IMAGE_ENVIRONMENT | (environment or {}))[1]


def mounts(service):
    pairs = (volume.split(":")[:2] for volume in service.get("volumes", ()))
    return {inside: DEPLOY / outside for outside, inside in pairs if outside.startswith(".")}


def pod_settings(objects, tmp_path):
    [container] = objects["Deployment"]["spec"]["template"]["spec"]["containers"]
    [folder] = [mount["mountPath"] for mount in container["volumeMounts"] if mount["name"] == "config"]
    [(name, text)] = objects["ConfigMap"]["data"].items()
    (tmp_path / name).write_text(text)
    environment = {variable["name"]: variable.get("value", "secret") for variable in container["env"]}
    return container, settings_of(container["args"], environment, {f"{folder}/{name}": tmp_path / name})


def test_the_image_is_built_from_what_exists_and_runs_as_a_user():
    sources = [word for line in instructions("COPY") if "--from" not in line for word in line.split()[:-1]]
    assert all((PROJECT / source).exists() for source in sources)
    assert set(sources) == set(re.findall(r"^!(.*)", (DEPLOY / "Dockerfile.dockerignore").read_text(), re.MULTILINE))
    packages = tomllib.loads((PROJECT / "pyproject.toml").read_text())["tool"]["hatch"]["build"]["targets"]["wheel"]
    assert {package.split("/")[0] for package in packages["packages"]} <= set(sources)
    assert int(instructions("USER")[-1]) > 0
    assert json.loads(instructions("ENTRYPOINT")[0]) == ["stream-uir"]
    assert settings_of(json.loads(instructions("CMD")[0])).listen == f"0.0.0.0:{instructions('EXPOSE')[0]}"
    [warm_up] = instructions("RUN stream-uir")
    settings_of(shlex.split(warm_up))


@pytest.mark.slow
def test_the_probes_pass_without_the_token(tmp_path):
    container, _ = pod_settings(WORKERS, tmp_path)
    check = json.loads(instructions("HEALTHCHECK")[0].partition("CMD")[2])
    with ServiceProcess(tmp_path, env={"STREAM_UIR_HTTP_TOKEN": "sesame"}) as service:
        for probe in ("startupProbe", "livenessProbe", "readinessProbe"):
            assert service.get(container[probe]["httpGet"]["path"]).status == 200
        assert "127.0.0.1:8470" in check[-1]
        subprocess.run([sys.executable, "-c", check[-1].replace("127.0.0.1:8470", service.address)], check=True)


def test_the_compose_services_find_each_other():
    worker = COMPOSE["stream-uir"]
    settings = settings_of(worker["command"], files=mounts(worker))
    assert COMPOSE["kafka"]["environment"]["KAFKA_ADVERTISED_LISTENERS"] == f"PLAINTEXT://{settings.broker}"
    [job] = yaml.safe_load((DEPLOY / "prometheus/prometheus.yml").read_text())["scrape_configs"]
    assert job["static_configs"] == [{"targets": [settings.listen.replace("0.0.0.0", "stream-uir")]}]
    [provider] = yaml.safe_load((DEPLOY / "grafana/provisioning/dashboards/stream-uir.yaml").read_text())["providers"]
    assert (mounts(COMPOSE["grafana"])[provider["options"]["path"]] / "stream-uir.json").exists()
    for service in COMPOSE.values():
        assert all(path.exists() for path in mounts(service).values())
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", ()))


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="runs a command line that needs GNU date")
def test_the_simulator_has_history_to_learn_from_and_a_future_to_play():
    generate, send = COMPOSE["simulator"]["command"][0].replace("$$", "$").split("|")
    assert settings_of(shlex.split(send)[1:]).broker == "kafka:9092"
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    lines = subprocess.check_output(["sh", "-c", generate], env=os.environ | {"PATH": path}).splitlines()
    first, last = (datetime.fromisoformat(json.loads(lines[at])["end"]).timestamp() for at in (0, -1))
    assert first + 7 * 86_400 < time.time() < last - 7 * 86_400


def test_the_kubernetes_workers_have_valid_settings(tmp_path):
    container, settings = pod_settings(WORKERS, tmp_path)
    assert settings.broker
    assert Access(settings).accepts_events
    assert settings.listen == f"0.0.0.0:{container['ports'][0]['containerPort']}"


def test_the_embedded_pod_is_alone_with_its_state_on_the_volume(tmp_path):
    """The overlay only replaces and adds, which is little enough to apply here."""
    objects = yaml.safe_load(yaml.safe_dump(WORKERS))
    for change in yaml.safe_load((DEPLOY / "kubernetes/embedded/deployment-patch.yaml").read_text()):
        *parents, last = (int(part) if part.isdigit() else part for part in change["path"].split("/")[1:])
        target = objects["Deployment"]
        for parent in parents:
            target = target[parent]
        if last == "-":
            target.append(change["value"])
        else:
            target[last] = change["value"]
    container, settings = pod_settings(objects, tmp_path)
    assert (settings.broker, objects["Deployment"]["spec"]["replicas"]) == (None, 1)
    assert [m["name"] for m in container["volumeMounts"] if m["mountPath"] == str(settings.state_dir)] == ["state"]


def test_the_example_configuration_loads_with_every_example_switched_on(tmp_path):
    text = (DEPLOY / "stream-uir.toml").read_text()
    (tmp_path / "all.toml").write_text(re.sub(r"^#(?=\S)", "", text, flags=re.MULTILINE))
    settings = load_settings({}, {}, str(tmp_path / "all.toml"))
    assert settings.broker
    assert settings.labels["sensor.*_power"].above == 10
