"""The manual says what the product does."""

import re
import tomllib

import pytest

from docs import schema_tables
from simulator.analysis.metrics import DAY_METRICS
from tests.markets import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name)
def test_the_python_examples_run_and_print(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(blocks(page, "python")), {"__name__": "example"})
    assert capsys.readouterr().out


def test_the_case_format_page_matches_the_schema():
    assert schema_tables.PAGE.read_text(encoding="utf-8") == schema_tables.page()


def test_every_metric_is_defined():
    text = (ROOT / "docs" / "results.md").read_text(encoding="utf-8")
    assert [name for name in DAY_METRICS if f"`{name}`" not in text] == []


def test_every_link_leads_to_a_file():
    links = [(page, link) for page in PAGES for link in re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8"))]
    assert [link for page, link in links if not (page.parent / link).exists()] == []


def test_run_py_looks_for_every_dependency():
    import run

    needed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    assert sorted(run.NEEDED.split()) == sorted(re.match(r"[\w-]+", name)[0].replace("-", "_") for name in needed)
