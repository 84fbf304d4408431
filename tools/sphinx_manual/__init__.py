"""The Sphinx extension that lets the manual's pages stay plain Markdown.

A line `<!-- reference: NAME -->` in a page is replaced by that part of the generated reference,
and the lists of links in index.md become the table of contents.
"""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from . import api, blocks, commands

_PARTS = {
    "commands": commands.commands,
    "link flags": commands.link_flags,
    "channel flags": commands.channel_flags,
    "radio flags": commands.radio_flags,
    "python": api.reference,
    "blocks": blocks.reference,
}
# Debian's copy, with which equations need no network. Without it, Sphinx uses its online one.
_MATHJAX = Path("/usr/share/javascript/mathjax")


def setup(app: Any) -> dict[str, bool]:
    app.connect("config-inited", _use_local_mathjax)
    app.connect("source-read", _complete_page)
    return {"parallel_read_safe": True}


def _use_local_mathjax(app: Any, config: Any) -> None:
    if _MATHJAX.is_dir():
        link = Path(app.outdir, "_static", "mathjax")
        link.parent.mkdir(parents=True, exist_ok=True)
        link.unlink(missing_ok=True)
        link.symlink_to(_MATHJAX)
        config.mathjax_path = "mathjax/MathJax.js?config=TeX-AMS_CHTML"


def _complete_page(app: Any, name: str, source: list[str]) -> None:
    def unless_outside(link: re.Match[str]) -> str:
        """Sphinx offers a file of the repository for download, but not a folder or a page."""
        target = Path(app.srcdir, link[2])
        return link[1] if target.is_dir() or target.suffix == ".md" else link[0]

    text = re.sub(r"\[([^]]*)\]\((\.\./[^)#]*)[^)]*\)", unless_outside, source[0])
    text = re.sub(r"^<!-- reference: (.*) -->$", lambda m: _PARTS[m[1]](), text, flags=re.M)
    source[0] = text + _contents(text) if name == "index" else text


def _contents(index: str) -> str:
    trees = []
    for section in index.split("\n## ")[1:]:
        pages = re.findall(r"^(?:-|\|) \[([^]]*)\]\(([\w-]+)\.md\)", section, re.M)
        entries = "".join(f"{title} <{page}>\n" for title, page in pages)
        caption = section.splitlines()[0]
        trees += [f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{entries}```\n"] * bool(
            pages
        )
    return "".join(trees)
