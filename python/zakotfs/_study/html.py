"""A report as one HTML file that needs no other."""

from __future__ import annotations

import base64
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING

from .._figures import Record, figure_files, save_figure
from .._files import write_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 70em; margin: 2em auto; padding: 0 1em }
img { max-width: 100% }
pre { white-space: pre-wrap; background: #f3f3f3; padding: .5em }
.table { overflow-x: auto }
table { border-collapse: collapse; margin: 0.5em 0 1.5em; font-variant-numeric: tabular-nums }
th, td { padding: .2em .7em; text-align: left; white-space: nowrap; border-bottom: 1px solid #ddd }
th { background: #f3f3f3 }
summary { cursor: pointer }
"""
_PIXELS_AN_INCH = 150


@dataclass(frozen=True)
class Gallery:
    """Saves a folder's figures, each with its data. `command` makes them again."""

    folder: Path
    command: str

    def picture(self, name: str, figure: Figure, title: str, records: Iterable[Record]) -> str:
        """Writes NAME.png, .pdf, .svg and .csv, and returns the image for a page."""
        files = figure_files(self.folder, name)
        save_figure(figure, files, records, self.command)
        encoded = base64.b64encode(files[0].read_bytes()).decode()
        width = round(_PIXELS_AN_INCH * figure.get_figwidth())
        return f'<img alt="{escape(title)}" width="{width}" src="data:image/png;base64,{encoded}">'


def write_page(path: Path, title: str, sections: Iterable[str]) -> None:
    body = "\n".join(sections)
    write_text(
        path,
        '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width">\n'
        f"{tag('title', title)}\n<style>{_STYLE}</style>\n{tag('h1', title)}\n{body}\n</html>\n",
    )


def tag(name: str, text: str) -> str:
    return f"<{name}>{escape(text)}</{name}>"


def table(rows: Sequence[Sequence[str]]) -> str:
    """The first row is the heading."""
    lines = (
        "<tr>" + "".join(tag("td" if index else "th", text) for text in row) + "</tr>"
        for index, row in enumerate(rows)
    )
    return '<div class="table"><table>\n' + "\n".join(lines) + "\n</table></div>"


def folded(title: str, content: str) -> str:
    return f"<details>{tag('summary', title)}{content}</details>"
