"""Writes a comparison's folder: its page, figures, tables and link files."""

from __future__ import annotations

import json
from collections.abc import Iterator
from pathlib import Path

from ..._figures import COMMAND_FILE, csv_text, figure_files, paper_style
from ..._files import finite, make_folder, write_text
from ..._link.link_file import write_link_file
from ..axes import place_words
from ..html import Gallery, folded, table, tag, write_page
from ..store import REPORT, TRIALS
from ..sweep_figure import points_of
from ..tally import Result
from . import figures, tables
from .emission import ACLR_LIMIT_DB
from .verdict import LEAST_LEAD_DB

FORMAT = 1
RESULTS, TABLE, LINKS = "compare.json", "compare.csv", "links"

_SNR_FIGURE = "required-snr"
_DETAILS = {
    "bler": (figures.bler_curves, "BLER against SNR"),
    "papr": (figures.papr_curves, "Distribution of the power"),
    "spectrum": (figures.spectra, "Spectra"),
    "trade-offs": (figures.others, "Net gain, mismatch and CPU time"),
}

METHOD = (
    "Every waveform has the same measured 99 % bandwidth, frame period with its guards, payload, "
    "mean power and channel draws. Each was tuned within those terms, and then measured on draws "
    "that the tuning did not see. The SNR is the mean power over the frame period, over the noise "
    "in the bandwidth that was asked for. Receivers are told the timing and the noise power. "
    "Intervals are 95 %, and those of differences are paired. A lead is a tie if its interval "
    f"holds 0, or if it is under {LEAST_LEAD_DB:g} dB."
)
_OTHERS = (
    "Power is the most that the amplifier gives, relative to its saturation, within an ACLR of "
    f"{ACLR_LIMIT_DB:g} dB and the modulation's EVM limit (TS 38.101-1). For this "
    "limit every waveform first passes the same ideal channel filter, which the ACLR column does "
    "not include. Net gain is the power gained less the SNR lost, against the first waveform. The "
    "next two columns are the further SNR that the same link needs when the channel's delay spread "
    "and Doppler shift are both half or twice those that it was built for; they include the change "
    "in diversity. A link fails if it then misses the target at any SNR. CPU time is the "
    "receiver's at the required SNR, on the machine that ran this."
)


def files_at_stake(folder: Path) -> list[Path]:
    """Those that a comparison in `folder` may write over."""
    names = (TRIALS, RESULTS, TABLE, REPORT, COMMAND_FILE)
    drawn = (path for name in (_SNR_FIGURE, *_DETAILS) for path in figure_files(folder, name))
    return [*(folder / name for name in names), *drawn, *(folder / LINKS).glob("*.json")]


def without_curves(comparison: Result) -> Result:
    if "points" in comparison:
        return comparison | {"points": list(map(without_curves, comparison["points"]))}
    results = [{k: v for k, v in each.items() if k != "curves"} for each in comparison["results"]]
    return comparison | {"results": results}


def write_report(comparison: Result, folder: Path, command: str) -> None:
    points = points_of(comparison)
    stored = {"format": FORMAT, "command": command} | without_curves(comparison)
    write_text(folder / RESULTS, json.dumps(finite(stored), indent=1) + "\n")
    write_text(folder / TABLE, csv_text(tables.records(points)))
    write_text(folder / COMMAND_FILE, f"{command}\n")
    make_folder(folder / LINKS)
    for number, point in enumerate(points, 1):
        for result in (each for each in point["results"] if each["link"]):
            name = result["waveform"] + f"-{number}" * (len(points) > 1)
            write_link_file(result["link"], folder / LINKS / f"{name}.json")
    title = " beside ".join(tables.label(result["waveform"]) for result in points[0]["results"])
    with paper_style():
        write_page(folder / REPORT, title, list(_sections(points, Gallery(folder, command))))


def point_tables(point: Result) -> Iterator[str]:
    yield tag("p", f"{tables.terms_text(point)}. {tables.channel_text(point)}.")
    yield tag("p", f"Receivers. {tables.receivers_text(point)}.")
    yield from (tag("p", f"{text}.") for text in tables.failures(point))
    for rows in (
        tables.results_table(point),
        tables.others_table(point),
        tables.links_table(point),
    ):
        yield table(rows) if len(rows) > 1 else ""


def _sections(points: list[Result], gallery: Gallery) -> Iterator[str]:
    first, is_sweep = points[0], len(points) > 1
    yield tag(
        "p", f"Simulated by gr-zakotfs {first['version']} with seed {first['seed']}. {METHOD}"
    )
    yield tag("pre", gallery.command)
    yield tag("h2", "Required SNR")
    figure, rows = figures.swept_snrs(points) if is_sweep else figures.required_snrs(first)
    yield gallery.picture(_SNR_FIGURE, figure, "Required SNR", rows)
    if is_sweep:
        yield table(tables.sweep_table(points))
        for point in points:
            yield folded(place_words(point["swept"]), "".join(point_tables(point)))
    else:
        yield tag("p", f"Verdict: {tables.verdict_text(first)}.")
        yield from point_tables(first)
    detailed = [point for point in points if any("curves" in each for each in point["results"])]
    for point in detailed[-1:]:
        yield tag("p", _OTHERS)
        yield tag("h2", "In detail" + f", at {place_words(point['swept'])}" * is_sweep)
        for name, (draw, title) in _DETAILS.items():
            figure, rows = draw(point)
            yield gallery.picture(name, figure, title, rows)
