"""The manual's examples run, and print what their comments say."""

import re
from pathlib import Path

import pytest
from typer.testing import CliRunner

import pricing
from pricing.monitor import SILENT
from pricing.teaching.lessons import read_lesson, work
from tests import field_tables
from workbench.cli import commands as cli
from workbench.shell import manual

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def read(page):
    return page.read_text("utf-8")


def blocks(language):
    pattern = re.compile(rf"```{language}\n(.*?)```", re.DOTALL)
    return [pytest.param(code, id=page.name) for page in PAGES for code in pattern.findall(read(page))]


@pytest.mark.parametrize("code", blocks("python"))
def test_python_examples(code, capsys):
    exec(code, {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"print\(.*\)  # (.*)", code)


@pytest.mark.parametrize("text", blocks("toml"))
def test_case_and_lesson_examples(text, tmp_path):
    (path := tmp_path / "example.toml").write_text(text, "utf-8")
    if "[[steps]]" in text:
        lesson = read_lesson(path)
        assert all(work(lesson, step, SILENT).holds(step.claim) for step in lesson.steps)
    else:
        assert pricing.price(pricing.load(path)).price > 0


@pytest.mark.parametrize("line", re.findall(r"^pricing-workbench (.*)", "".join(map(read, PAGES)), re.MULTILINE))
def test_command_examples(line, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    done = CliRunner().invoke(cli.app, line.split())
    assert done.exit_code == 0 and (done.stdout or any(tmp_path.iterdir()))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", read(page)):
        target = page.parent / name if name else page
        assert target.exists()
        assert not anchor or anchor in map(manual.anchor_of, re.findall(r"^#+ (.*)", read(target), re.MULTILINE))


def test_the_readme_and_the_window_list_every_page():
    assert re.findall(r"\| \[.*\]\(docs/(\w+)\.md\)", read(PAGES[0])) == list(manual.PAGES)
    assert sorted(manual.PAGES) == [page.stem for page in PAGES[1:]]


def test_the_tables_of_fields_are_those_that_are_declared():
    assert field_tables.PAGE.read_text(encoding="utf-8") == field_tables.page(), "Run python -m tests.field_tables"
