"""A service compiles the miner before it is ready, and does not start without it."""

import json
import os
import shutil
from pathlib import Path

import pytest

import uirminer
from tests.support.data import RUNNING_EXAMPLE
from tests.support.routines import command
from tests.support.service import wait_until
from uirminer.native import cache
from uirminer.native.parts import parts_for
from uirminer.native.target import host

PARTS = parts_for("window")


@pytest.fixture
def nearly_compiled(tmp_path):
    """The environment of a cache that lacks only the smallest part."""
    uirminer.warm_up("window")
    (folder := tmp_path / "cache").mkdir()
    for part in PARTS[1:]:
        shutil.copy(next(filter(Path.exists, cache.files(part, host()))), folder)
    return {"NUMBA_CACHE_DIR": str(folder)}


@pytest.fixture
def with_numba(tmp_path, nearly_compiled):
    """The same, where importing Numba runs the given code."""

    def environment(code):
        (tmp_path / "numba.py").write_text(code)
        return nearly_compiled | {"PYTHONPATH": str(tmp_path)}

    return environment


def test_all_is_compiled_by_the_time_that_it_is_ready(launch, nearly_compiled):
    service = launch(env=nearly_compiled)
    assert len(os.listdir(nearly_compiled["NUMBA_CACHE_DIR"])) == len(PARTS)
    assert "Compiling the miner" in service.log()


@pytest.mark.parametrize("on_kafka", [False, True])
def test_it_ends_with_the_cause_if_it_cannot_compile(launch, with_numba, dead_url, on_kafka):
    flags = ["--broker", dead_url.removeprefix("http://")] if on_kafka else []
    service = launch(*flags, "--log-format", "json", ready=False, env=with_numba("raise ImportError('a broken wheel')"))
    assert service.exit_status() == 1
    last_words = json.loads(service.log().splitlines()[-1])["message"]
    assert last_words.startswith("the miner could not be compiled")
    assert "a broken wheel" in last_words
    assert "listening" not in service.log()


def test_a_stop_during_the_compile_is_clean_and_leaves_no_compiler(launch, with_numba, tmp_path):
    noted = tmp_path / "pid"
    endless = f"import os, signal; print(os.getpid(), file=open({str(noted)!r}, 'w'), flush=True); signal.pause()"
    service = launch(ready=False, env=with_numba(endless))
    compiler = int(wait_until(lambda: noted.exists() and noted.read_text()))
    assert not service.is_ready()
    assert service.stop() == 0
    with pytest.raises(ProcessLookupError):
        os.kill(compiler, 0)


@pytest.mark.slow
def test_a_command_gives_the_cause_without_a_traceback_of_its_own(with_numba):
    ran = command("mine", RUNNING_EXAMPLE, env=os.environ | with_numba("raise SystemExit('a broken wheel')"))
    assert ran.returncode == 1
    assert b"could not be compiled" in ran.stderr
    assert b"a broken wheel" in ran.stderr
    assert b"Traceback" not in ran.stderr
