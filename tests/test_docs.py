"""The examples in the README, the docs and the docstrings run as written."""

import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from zonealloc.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
# A wheel is tested beside a copy of these alone.
COPIED = [(ROOT / name).resolve() for name in PROJECT["tool"]["cibuildwheel"]["test-sources"]]
BLOCK = re.compile(r"^```(python|console)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def run_commands(block, in_new_process):
    for line in block.replace("\\\n", " ").splitlines():
        if line.startswith("$ zonealloc"):
            words = shlex.split(line[2:], comments=True)
            if in_new_process:
                subprocess.run([sys.executable, "-m", *words], check=True)
                continue
            with pytest.raises(SystemExit) as stop:
                main(words[1:])
            assert stop.value.code == 0, line


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))], ids=lambda p: p.name
)
def test_the_examples_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "example"}
    for language, block in BLOCK.findall(page.read_text("utf-8")):
        if language == "python":
            exec(compile(block, page.name, "exec"), namespace)
        else:
            # A new process spends far longer on its imports than on the command.
            run_commands(block, in_new_process=page.name == "README.md")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        copied = any(map(linked.resolve().is_relative_to, COPIED))
        assert copied, f"{target} is not among the test-sources of pyproject.toml"
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
