"""Relative links in the README and in docs/ lead to a file, and to a heading if they name one."""

import re
from collections import Counter

import pytest

from tests.docs.pages import PAGES, README, name_of


def outside_blocks(page):
    return re.sub(r"(?s)```.*?```", "", page.read_text(encoding="utf-8"))


def links(page):
    """Each relative link as it is written, with its file and its anchor."""
    prose = re.sub(r"`[^`\n]*`", "", outside_blocks(page))
    for link in re.findall(r"\]\((?!\w+:)([^)]+)\)", prose):
        path, _, anchor = link.partition("#")
        yield link, (page.parent / path).resolve() if path else page, anchor


def anchors(page):
    """The anchors that GitHub gives to a page's headings. It numbers those that repeat."""
    seen = Counter()
    for heading in re.findall(r"(?m)^#+ (.+)$", outside_blocks(page)):
        anchor = re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")
        yield f"{anchor}-{seen[anchor]}" if seen[anchor] else anchor
        seen[anchor] += 1


def broken_links(page):
    return [
        link
        for link, file, anchor in links(page)
        if not file.exists() or (anchor and anchor not in anchors(file))
    ]


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_to_files_and_headings(page):
    assert broken_links(page) == []


def test_a_missing_file_or_heading_is_a_broken_link(tmp_path):
    (tmp_path / "other.md").write_text("# What's `new`\n## Cost\n## Cost\n```\n# comment\n```\n")
    page = tmp_path / "page.md"
    good = ["#here", "other.md", "other.md#whats-new", "other.md#cost-1", "https://example.org"]
    bad = ["#cost", "absent.md", "other.md#comment", "other.md#cost-2"]
    page.write_text("# Here\n" + " ".join(f"[text]({link})" for link in good + bad))
    assert broken_links(page) == bad


def test_the_readme_leads_to_every_page():
    assert set(PAGES) - {file for _, file, _ in links(README)} == {README}
