"""The cache of compiled code, and what is compiled when."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import grimp
import pytest

import uirminer
from uirminer.native import cache
from uirminer.native.parts import PARTS, part_of
from uirminer.native.target import host

MINE = "len(uirminer.mine([(1, 'A', 0, 1, 1), (1, 'B', 2, 3, 1)], min_utility=0).rules)"
# This needs only the smallest part, so a test that compiles it is soon over.
SORT = "uirminer.Database.from_rows([(1, 'B', 2, 3, 1), (1, 'A', 0, 1, 1)]).sequence(0)[0][0]"
MISSING = "[part.modules[0] for part in loader.PARTS if loader._is_missing(part)]"


@pytest.fixture
def installed(tmp_path):
    """A copy of the package in whose folder no cache can be written, and a way to print an expression with it."""
    package = shutil.copytree(
        Path(uirminer.__file__).parent, tmp_path / "uirminer", ignore=shutil.ignore_patterns("__pycache__")
    )
    (package / "__pycache__").touch()  # Unlike permissions, this stops root too.
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    environment["XDG_CACHE_HOME"] = str(tmp_path / "cache")

    def evaluate(expression, **variables):
        command = [sys.executable, "-c", f"import sys, uirminer, uirminer.native.loader as loader; print({expression})"]
        ran = subprocess.run(command, cwd=tmp_path, env=environment | variables, text=True, capture_output=True)
        return ran.stdout.strip() if ran.returncode == 0 else f"status {ran.returncode}: {ran.stderr}"

    assert evaluate("uirminer.__file__").endswith(str(package / "__init__.py"))
    return evaluate


@pytest.fixture
def cache_files(tmp_path):
    uirminer.warm_up()
    folder = tmp_path / "cache" / "uirminer"
    folder.mkdir(parents=True)
    return [Path(shutil.copy(next(filter(Path.exists, cache.files(part, host()))), folder)) for part in PARTS]


def test_a_warm_process_mines_without_numba(installed, cache_files):
    assert installed(f"uirminer.needs_compiling(), {MINE}, 'numba' in sys.modules") == "False 1 False"


def test_a_change_to_any_callee_is_noticed(installed, cache_files, tmp_path):
    with (tmp_path / "uirminer" / "kernels" / "tallies.py").open("a") as source:
        source.write("# changed\n")
    assert installed("uirminer.needs_compiling()") == "True"


def test_a_change_stales_only_the_parts_that_depend_on_it(installed, cache_files, tmp_path):
    with (tmp_path / "uirminer" / "kernels" / "matching.py").open("a") as source:
        source.write("# changed\n")
    assert installed(MISSING) == "['evidence', 'timed.triggers', 'timed.listing']"


@pytest.mark.parametrize("part", PARTS, ids=lambda part: part.modules[0])
def test_the_fingerprint_covers_all_that_a_part_imports(part):
    graph = grimp.build_graph("uirminer", cache_dir=None)
    modules = {f"uirminer.kernels.{name}" for name in part.modules}
    modules |= {upstream for module in modules for upstream in graph.find_upstream_modules(module)}
    covered = {".".join(file.relative_to(cache.PACKAGE.parent).with_suffix("").parts) for file in cache.sources(part)}
    only_find_code = {"uirminer.native", *(f"uirminer.native.{name}" for name in ("cache", "loader", "parts"))}
    assert modules - only_find_code - {name.removesuffix(".__init__") for name in covered} == set()


def test_an_entry_in_no_part_is_told_where_to_be_listed():
    with pytest.raises(LookupError, match=r"uirminer\.native\.parts"):
        part_of("uirminer.kernels.tallies")


def test_an_unknown_kind_of_search_is_refused():
    with pytest.raises(ValueError, match="kind must be one of timed, window"):
        uirminer.warm_up("windows")


@pytest.mark.parametrize(
    "damage",
    [
        lambda stored, other: stored[:-1],
        lambda stored, other: b"",
        lambda stored, other: stored[:200] + bytes([stored[200] ^ 1]) + stored[201:],
        lambda stored, other: other,
    ],
    ids=["cut short", "empty", "one bit", "another part's"],
)
def test_a_damaged_file_is_not_loaded(installed, cache_files, damage):
    cache_files[0].write_bytes(damage(cache_files[0].read_bytes(), cache_files[1].read_bytes()))
    assert installed("uirminer.needs_compiling()") == "True"


@pytest.mark.slow
def test_a_read_only_install_compiles_once(installed, cache_files):
    cache_files[0].write_bytes(b"damaged")
    assert installed(f"uirminer.needs_compiling(), {MINE}") == "True 1"
    assert installed(f"uirminer.needs_compiling(), {MINE}") == "False 1"


@pytest.mark.slow
def test_a_part_is_compiled_when_first_called_whatever_python_prints(installed, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(
        "import atexit; print('hello', flush=True); print('buffered'); atexit.register(print, 'bye')"
    )
    assert installed(SORT, PYTHONPATH=str(tmp_path)).split() == ["hello", "buffered", "A", "bye"]
    assert installed(MISSING) == str([part.modules[0] for part in PARTS[1:]])
    assert installed(SORT) == "A"


@pytest.mark.parametrize(
    ("numba", "cause"),
    [
        ("raise ImportError('no numba here')", "no numba here"),
        ("import os; print('no code', flush=True); os._exit(0)", "output was damaged"),
        ("import os; os.kill(os.getpid(), 9)", "too little memory"),
    ],
)
def test_a_failed_compile_says_why_and_caches_nothing(installed, tmp_path, numba, cause):
    (tmp_path / "numba.py").write_text(numba)
    said = installed(SORT)
    assert "the miner could not be compiled" in said
    assert cause in said
    assert not list(tmp_path.rglob("uirminer-*"))
