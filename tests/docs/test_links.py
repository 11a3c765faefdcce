"""The links of the manual, and the markers between which the benchmarks write."""

import re

import pytest

from benchmarks import publish
from tests.surface import ROOT

PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md")), publish.RESULTS]


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text("utf-8"), flags=re.M | re.S)


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.+)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_to_a_file_and_a_heading(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
        target = page.parent / name if name else page
        assert target.is_file(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"


def test_the_readme_lists_every_page():
    listed = re.findall(r"^\| \[[^]]+\]\(docs/(\S+\.md)\)", prose(ROOT / "README.md"), re.M)
    assert sorted(listed) == sorted(page.name for page in ROOT.glob("docs/*.md"))


def test_measured_tables_stand_once_and_only_among_the_results():
    assert [page for page in PAGES if "<!--" in prose(page)] == [publish.RESULTS]
    markers = re.findall(r"<!-- (.+?) -->", prose(publish.RESULTS))
    assert markers[1::2] == [f"/{marker}" for marker in markers[::2]]
    assert len(set(markers)) == len(markers)


def test_a_benchmark_rewrites_only_what_lies_between_its_markers(tmp_path, monkeypatch):
    page = "Method\n<!-- plans -->\n{}\n<!-- /plans -->\n<!-- more plans -->\nold\n<!-- /more plans -->\n"
    monkeypatch.setattr(publish, "RESULTS", results := tmp_path / "RESULTS.md")
    results.write_text(page.format("old"), encoding="utf-8")
    publish.publish("printed only", "plans", "", write=False)
    assert results.read_text("utf-8") == page.format("old")
    publish.publish("Δv", "plans", "", write=True)
    assert results.read_text("utf-8") == page.format("Δv")
