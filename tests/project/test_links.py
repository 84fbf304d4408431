"""The manual's relative links lead to a file, and to a heading in it."""

import re
from urllib.parse import unquote

import pytest

from support.manual import FENCE, PAGES, page_name


def prose(page):
    return FENCE.sub("", page.read_text())


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_relative_links_resolve(page):
    text = re.sub(r"`[^`\n]*`", "", prose(page))
    for link in re.findall(r'(?:\]\(|src=")(?!\w+:)([^)"\s]+)', text):
        path, _, anchor = unquote(link).partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        # Building the manual checks the headings of the generated reference.
        if anchor and "<!-- reference:" not in target.read_text():
            assert anchor in anchors(target), link
