"""The manual's examples run, its links resolve, and it names every setting and public name.

A page's blocks run in order, in one namespace and one scratch folder:

- `python` is executed, and `toml` is loaded as settings;
- of `sh`, the lines that start with `cvrp-pyomo` or `mkdir` are run, and must exit with 0;
- a block whose fence has title="name.py" or title="name.toml" is written to that file;
- a block after the line `<!-- not run -->` is skipped.
"""

import re
import shlex
import shutil
import sys
from dataclasses import fields
from importlib.util import find_spec
from pathlib import Path
from textwrap import dedent
from typing import NamedTuple

import pytest
from command import run

import cvrp_pyomo
from cvrp_pyomo import extend
from cvrp_pyomo.common.tuning import Tuning
from cvrp_pyomo.solving.settings import FamilyOptions, Settings

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FENCED = re.compile(
    r"(?P<skip>^ *<!-- not run -->\s*\n)?"
    r"^ *(?P<fence>`{3,})(?P<language>\w*)(?P<info>[^\n]*)\n(?P<text>.*?)^ *(?P=fence) *$",
    re.MULTILINE | re.DOTALL,
)
INSTALLED = {
    "gurobi": find_spec("gurobipy"),
    "pyomo:cbc": shutil.which("cbc"),
    "pyomo:glpk": shutil.which("glpsol"),
}

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


class Block(NamedTuple):
    language: str
    title: str | None
    text: str
    line: int
    """How many lines of the page come before the text."""


def blocks(page):
    source = page.read_text("utf-8")
    for match in FENCED.finditer(source):
        if not match["skip"]:
            title = re.search(r'title="([^"]+\.(?:py|toml))"', match["info"])
            line = source.count("\n", 0, match.start("text"))
            yield Block(match["language"], title and title[1], dedent(match["text"]), line)


def commands(script):
    """The arguments of each `cvrp-pyomo` line, unless it names a solver that is missing here."""
    for line in script.replace("\\\n", " ").splitlines():
        if line.lstrip().startswith("cvrp-pyomo "):
            arguments = shlex.split(line, comments=True)[1:]
            if all(INSTALLED.get(word, True) for word in arguments):
                yield arguments


def prose(page):
    return FENCED.sub("", page.read_text("utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ (.+)$", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def resolves(page, link):
    path, _, anchor = link.partition("#")
    target = page.parent / path if path else page
    return target.exists() and (not anchor or target.suffix != ".md" or anchor in anchors(target))


def unmentioned(names, page):
    text = prose(ROOT / "docs" / page)
    return [name for name in names if f"`{name}`" not in text]


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    """Only what a user without a checkout has."""
    monkeypatch.chdir(tmp_path)
    assert run("samples").code == 0
    monkeypatch.syspath_prepend(tmp_path)
    yield
    for written in tmp_path.glob("*.py"):  # another page may use the same file name
        sys.modules.pop(written.stem, None)


@each_page
@pytest.mark.usefixtures("scratch")
def test_the_examples_run(page):
    namespace = {"__name__": "__main__"}
    for language, title, text, line in blocks(page):
        if title or language == "toml":
            file = Path(title or "untitled.toml")
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_text(text, "utf-8")
            if file.suffix == ".toml":
                Settings.load(file)
        elif language == "python":
            exec(compile("\n" * line + text, page, "exec"), namespace)
        elif language == "sh":
            for folder in re.findall(r"^mkdir (\S+)$", text, re.MULTILINE):
                Path(folder).mkdir()
            for arguments in commands(text):
                ran = run(*arguments)
                assert ran.code == 0, f"cvrp-pyomo {shlex.join(arguments)}\n{ran.out}{ran.err}"


@each_page
def test_relative_links_resolve(page):
    links = re.findall(r"\]\(([^)\s]+)\)", re.sub(r"`[^`\n]*`", "", prose(page)))
    relative = [link for link in links if not re.match(r"[a-z]+:", link)]
    assert [link for link in relative if not resolves(page, link)] == []


def test_the_readme_lists_every_page():
    text = prose(ROOT / "README.md")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in text] == []


@pytest.mark.parametrize("table", [Settings, Tuning, FamilyOptions])
def test_every_setting_is_documented(table):
    assert unmentioned([one.name for one in fields(table)], "configuration.md") == []


@pytest.mark.parametrize("module", [cvrp_pyomo, extend], ids=lambda module: module.__name__)
def test_every_public_name_is_documented(module):
    assert unmentioned(module.__all__, "api.md") == []
