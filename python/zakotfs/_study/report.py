"""Writes a study's figures, its CSV files and its self-contained HTML report."""

from __future__ import annotations

import base64
import io
from collections.abc import Iterator
from html import escape
from pathlib import Path

from matplotlib import style
from matplotlib.figure import Figure

from .._files import whole_file, write_text
from .._link.link import Link
from .._units import format_quantity
from . import figures, illustrations, paper, tables
from .efficiency import EQUAL_PEAK_DB
from .search import GOALS
from .store import CELLS, CURVES, RECOMMENDATIONS, REPORT, Study
from .words import GOAL_NAMES, RECEIVER_NAMES

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 70em; margin: 2em auto; padding: 0 1em }
img { max-width: 100% }
.table { overflow-x: auto }
table { border-collapse: collapse; margin: 0.5em 0 1.5em; font-variant-numeric: tabular-nums }
th, td { padding: .2em .7em; text-align: left; white-space: nowrap; border-bottom: 1px solid #ddd }
th { background: #f3f3f3 }
summary { cursor: pointer }
"""

_CURVES = {
    "doppler-period": "SE by Doppler period",
    "pulse": "SE by pulse",
    "allocation": "SE by pilot allocation",
    "pdr": "SE by pilot to data ratio",
}


def write_report(study: Study, folder: Path) -> None:
    with style.context("default"):
        body = "\n".join(_sections(study, folder))
    write_text(folder / CELLS, tables.cells_csv(study))
    if study["curves"]:
        write_text(folder / CURVES, tables.curves_csv(study))
    if "best" in study["receivers"]:
        write_text(folder / RECOMMENDATIONS, tables.recommendations_csv(study))
    write_text(
        folder / REPORT,
        '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width">\n'
        f"<title>Zak-OTFS beside CP-OFDM</title>\n<style>{_STYLE}</style>\n{body}\n</html>\n",
    )


def _sections(study: Study, folder: Path) -> Iterator[str]:
    def picture(name: str, figure: Figure, title: str) -> str:
        encoded = base64.b64encode(_save(figure, folder / f"{name}.png")).decode()
        return f'<img alt="{escape(title)}" src="data:image/png;base64,{encoded}">'

    yield _tag("h1", "Zak-OTFS beside CP-OFDM")
    yield _tag(
        "p",
        f"The comparison of arXiv 2601.15602, simulated by gr-zakotfs {study['version']} with seed "
        f"{study['seed']}: {figures.conditions(study)}. Each value is the best that a search "
        f"found, measured again on {study['effort']['frames']:,} fresh frames. Both waveforms "
        f"cross the same channel draws, and their receivers are told the timing and the noise "
        f"power. One MCS step is about 0.13 bit/s/Hz, and a close call can fall either way.",
    )
    yield _tag("h2", "Mean SE over the cells, in bit/s/Hz")
    yield _table(tables.summary(study))
    yield _tag("h2", "Heat maps")
    yield _tag(
        "p",
        "The paper's SE divides a frame's bits by B (T + τ_s), or a slot's by 720. On the air they "
        "are divided by the real frame period and the measured 99 % bandwidth; the preamble is "
        f"left out. At equal peak power every link peaks {EQUAL_PEAK_DB:g} dB above the power that "
        "the SNR states, so a link with a higher PAPR has less SNR. Each has its own search.",
    )
    yield _tag(
        "p",
        "As in the paper, CP-OFDM keeps its PRBs at every spacing. At 60 kHz it spans four times "
        "the band for a quarter of the time, which gives it more diversity in frequency and less "
        "in time. Run the study with --scs 15k to compare in one band.",
    )
    yield picture("heat-maps", figures.all_heat_maps(study), "Heat maps of the SE ratio")
    _save(figures.comparison(study), folder / "comparison.png")
    yield from _paper_tables(study)
    for name, title in _CURVES.items():
        panels = [panel for panel in study["curves"] if panel["figure"] == name]
        if panels:
            receivers = RECEIVER_NAMES[study["receivers"][0]]
            yield _tag("h2", title)
            yield _tag("p", f"{receivers}. All that a plot does not name is optimized.")
            yield picture(f"se-by-{name}", figures.curves(panels), title)
    yield _tag("h2", "Overheads")
    yield _tag(
        "p",
        "Lines are the links that the paper's rules give on its own frame. The paper's examples "
        "count otherwise: their prefix does not shrink as the spacing grows, as NR's does.",
    )
    yield picture("overheads", figures.overheads(study), "Overheads")
    yield _tag("h2", "The pulsone")
    yield picture("pulsone", illustrations.pulsone(), "One carrier in three domains")
    yield _tag("h2", "The frame")
    link = Link._quietly(Link()._stated, study["link"] | {"waveform": "zak"})
    yield picture("frame", illustrations.frame_layout(link), "Data, guard and pilot regions")
    yield _tag("h2", "Every winner")
    for receiver in study["receivers"]:
        for goal in GOALS:
            title = _tag("summary", f"{RECEIVER_NAMES[receiver]}, {GOAL_NAMES[goal]}")
            yield f"<details>{title}{_table(tables.winners(study, receiver, goal))}</details>"


def _paper_tables(study: Study) -> Iterator[str]:
    for receiver in study["receivers"]:
        for delay_spread in sorted({cell[0] for cell in paper.TABLES}):
            rows = tables.beside_the_paper(study, receiver, delay_spread)
            if rows:
                spread = format_quantity(delay_spread, "s")
                yield _tag("h2", f"{RECEIVER_NAMES[receiver]} at {spread}")
                yield _tag("p", "The paper's values, for Veh-A at 12 dB, are in brackets.")
                yield _table(rows)


def _save(figure: Figure, path: Path) -> bytes:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=110, metadata={"Software": None})
    with whole_file(path) as stream:
        stream.write(image.getvalue())
    return image.getvalue()


def _tag(name: str, text: str) -> str:
    return f"<{name}>{escape(text)}</{name}>"


def _table(rows: tables.Table) -> str:
    lines = (
        "<tr>" + "".join(_tag("td" if index else "th", text) for text in row) + "</tr>"
        for index, row in enumerate(rows)
    )
    return '<div class="table"><table>\n' + "\n".join(lines) + "\n</table></div>"
