"""The manual's `console` examples run, in order, and print what it shows. `...` stands for any text."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.support.data import PROJECT
from tests.support.service import ServiceProcess, wait_until
from tools import settings_page

PAGES = ["README.md", "docs/tutorial.md", "docs/inspect.md", "docs/signals.md", "docs/messages.md"]
ALL_PAGES = [PROJECT / "README.md", *sorted((PROJECT / "docs").glob("*.md"))]
USUAL_URL = "http://127.0.0.1:8470"


def steps(page):
    blocks = re.findall(r"^```console\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)
    return [step.split("\n", 1) for block in blocks for step in re.split(r"(?m)^\$ ", block)[1:]]


def shows(printed, shown):
    return re.search(".*".join(re.escape(part.strip("\n")) for part in shown.split("...")), printed, re.DOTALL)


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES)
def test_the_examples_of_a_page(page, tmp_path):
    if "$ curl" in (PROJECT / page).read_text() and not shutil.which("curl"):
        pytest.skip("needs curl")
    (tmp_path / "examples").symlink_to(PROJECT / "examples")
    environment = {**os.environ, "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    url = None

    def run(command):
        assert url or USUAL_URL not in command
        command = command.replace(USUAL_URL, url or "")
        ran = subprocess.run(command, shell=True, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert ran.returncode == 0, ran.stderr
        return ran.stdout + ran.stderr

    assert steps(PROJECT / page)
    with ExitStack() as running:
        for command, shown in steps(PROJECT / page):
            words = shlex.split(command)
            if words[0] == "cat":
                (tmp_path / words[1]).write_text(shown)
            elif words[-1] == "&":
                service = ServiceProcess(tmp_path, *words[2:-1], "--state-dir", tmp_path / "state", "--idle", "1s")
                url = running.enter_context(service).url
            elif words[0] == "curl" and shown:
                wait_until(lambda command=command, shown=shown: shows(run(command), shown), describe=service.log)
            else:
                printed = run(command)
                assert shows(printed, shown), printed


def test_the_settings_page_is_that_of_the_model():
    assert settings_page.PAGE.read_text() == settings_page.render(), "run python -m tools.settings_page"


@pytest.mark.parametrize("page", ALL_PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", file.read_text())
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
