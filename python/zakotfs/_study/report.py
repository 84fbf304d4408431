"""Writes a study's figures, its CSV files and its self-contained HTML report."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from matplotlib.figure import Figure

from .._figures import COMMAND_FILE, command_line, drawn_lines, paper_style
from .._files import write_text
from .._link.link import Link
from .._units import format_quantity
from . import figures, illustrations, paper, tables
from .comparison import equal_report
from .efficiency import EQUAL_PEAK_DB
from .html import Gallery, folded, table, tag, write_page
from .search import GOALS
from .store import CELLS, CURVES, RECOMMENDATIONS, REPORT, Study
from .words import GOAL_NAMES, RECEIVER_NAMES

_CURVES = {
    "doppler-period": "SE by Doppler period",
    "pulse": "SE by pulse",
    "allocation": "SE by pilot allocation",
    "pdr": "SE by pilot to data ratio",
}


def write_report(study: Study, folder: Path) -> None:
    # A study from before the command was stored is made again from its file.
    command = study.get("command") or command_line("study --redraw", {"output": folder})
    gallery, sections = Gallery(folder, command), [tag("pre", command)]
    with paper_style():
        if "equal" in study:
            sections += equal_report.sections(study["equal"], gallery)
        if study["cells"]:
            sections += _sections(study, gallery)
    if "equal" in study:
        write_text(folder / "equal-terms.md", equal_report.markdown(study["equal"]))
    if study["cells"]:
        write_text(folder / CELLS, tables.cells_csv(study))
    if study["curves"]:
        write_text(folder / CURVES, tables.curves_csv(study))
    if study["cells"] and "best" in study["receivers"]:
        write_text(folder / RECOMMENDATIONS, tables.recommendations_csv(study))
    write_text(folder / COMMAND_FILE, f"{command}\n")
    write_page(folder / REPORT, "Zak-OTFS beside CP-OFDM", sections)


def _sections(study: Study, gallery: Gallery) -> Iterator[str]:
    def picture(name: str, figure: Figure, title: str) -> str:
        return gallery.picture(name, figure, title, drawn_lines(figure))

    yield tag("h2", "On the article's terms")
    yield tag(
        "p",
        f"The comparison of arXiv 2601.15602, simulated by gr-zakotfs {study['version']} with seed "
        f"{study['seed']}: {figures.conditions(study)}. Each value is the best that a search "
        f"found, measured again on {study['effort']['frames']:,} fresh frames. Both waveforms "
        f"cross the same channel draws, and their receivers are told the timing and the noise "
        f"power. One MCS step is about 0.13 bit/s/Hz, and a close call can fall either way.",
    )
    yield tag("h2", "Mean SE over the cells, in bit/s/Hz")
    yield table(tables.summary(study))
    yield tag("h2", "Heat maps")
    yield tag(
        "p",
        "The article's SE divides a frame's bits by B (T + τ_s), or a slot's by 720. On the air "
        "they are divided by the real frame period and measured 99 % bandwidth; the preamble is "
        f"left out. At equal peak power every link peaks {EQUAL_PEAK_DB:g} dB above the power that "
        "the SNR states, so a link with a higher PAPR has less SNR. Each has its own search.",
    )
    yield tag(
        "p",
        "As in the article, CP-OFDM keeps its PRBs at every spacing. At 60 kHz it spans four times "
        "the band for a quarter of the time, which gives it more diversity in frequency and less "
        "in time. `zakotfs compare` holds both to one band.",
    )
    ratios, title = figures.heat_map_records(study), "Heat maps of the SE ratio"
    yield gallery.picture("heat-maps", figures.all_heat_maps(study), title, ratios)
    first_row = [record for record in ratios if record["goal"] == "se"]
    gallery.picture("comparison", figures.comparison(study), title, first_row)
    yield from _paper_tables(study)
    for name, title in _CURVES.items():
        panels = [panel for panel in study["curves"] if panel["figure"] == name]
        if panels:
            receivers = RECEIVER_NAMES[study["receivers"][0]]
            yield tag("h2", title)
            yield tag("p", f"{receivers}. All that a plot does not name is optimized.")
            yield picture(f"se-by-{name}", figures.curves(panels), title)
    yield tag("h2", "Overheads")
    yield tag(
        "p",
        "Lines are the links that the article's rules give on its own frame. Its examples "
        "count otherwise: their prefix does not shrink as the spacing grows, as NR's does.",
    )
    yield picture("overheads", figures.overheads(study), "Overheads")
    yield tag("h2", "The pulsone")
    yield picture("pulsone", illustrations.pulsone(), "One carrier in three domains")
    yield tag("h2", "The frame")
    link = Link._quietly(Link()._stated, study["link"] | {"waveform": "zak"})
    figure, regions = illustrations.frame_layout(link)
    yield gallery.picture("frame", figure, "Data, guard and pilot regions", regions)
    yield tag("h2", "Every winner")
    for receiver in study["receivers"]:
        for goal in GOALS:
            title = f"{RECEIVER_NAMES[receiver]}, {GOAL_NAMES[goal]}"
            yield folded(title, table(tables.winners(study, receiver, goal)))


def _paper_tables(study: Study) -> Iterator[str]:
    for receiver in study["receivers"]:
        for delay_spread in sorted({cell[0] for cell in paper.TABLES}):
            rows = tables.beside_the_paper(study, receiver, delay_spread)
            if rows:
                spread = format_quantity(delay_spread, "s")
                yield tag("h2", f"{RECEIVER_NAMES[receiver]} at {spread}")
                yield tag("p", "The article's values, for Veh-A at 12 dB, are in brackets.")
                yield table(rows)
