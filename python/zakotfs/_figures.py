"""One style for figures, fit for a paper, and the files that each is saved as."""

from __future__ import annotations

import contextlib
import csv
import io
import itertools
import math
import os
import shlex
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ._errors import InputError
from ._files import PathLike, make_folder, require_writable, whole_file, write_text
from ._stages import FileStage
from .waveforms.generic._plugins import files_for

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Record = dict[str, Any]

#: Inches: one column of an IEEE paper, and both.
COLUMN, PAGE = 3.5, 7.16
IMAGE_SUFFIXES = (".pdf", ".svg", ".png")
COMMAND_FILE = "command.txt"

_STYLE = {
    **dict.fromkeys(("font.size", "axes.labelsize", "axes.titlesize", "figure.titlesize"), 8),
    **dict.fromkeys(("xtick.labelsize", "ytick.labelsize", "legend.fontsize"), 7),
    "lines.linewidth": 1.1,
    "lines.markersize": 4,
    "axes.linewidth": 0.6,
    "grid.linewidth": 0.4,
    "grid.color": "0.85",
    "legend.handlelength": 2.8,
    "legend.framealpha": 0.9,
    "legend.edgecolor": "0.85",
    "text.parse_math": False,
    # Publishers refuse Type 3 fonts. A fixed salt makes the same figure the same file.
    "pdf.fonttype": 42,
    "svg.hashsalt": "zakotfs",
}
_COLOURS = ("#2166ac", "#b2182b", "#1b7837", "#e08214", "#762a83", "#4d4d4d", "#35978f")
_MARKERS = "os^DpP<X>"  # no downward triangle, which marks an upper limit
_DASHES = ("-", (0, (4, 1.5)), (0, (5, 1.2, 1, 1.2)), (0, (2, 1)), (0, (7, 1.5)))
_DPI = 300
_LINK_SOURCES = {"profile", "users", "links"}
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@contextlib.contextmanager
def paper_style() -> Iterator[None]:
    """Around the making and the saving of a figure. A user's own settings do not reach it."""
    from matplotlib import style

    with style.context(["default", _STYLE]):
        yield


def new_figure(width: float = COLUMN, height: float = 2.7) -> Figure:
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), layout="constrained")


def line_style(index: int, colour: str | None = None) -> dict[str, Any]:
    """Lines differ in marker and dashes too, so that they can be told apart in grey."""
    return {
        "color": colour or _COLOURS[index % len(_COLOURS)],
        "marker": _MARKERS[index % len(_MARKERS)],
        "linestyle": _DASHES[index % len(_DASHES)],
        "fillstyle": "none" if index % 2 else "full",
    }


def legend_above(figure: Figure, axes: Any, columns: int) -> None:
    """In a strip of its own, so that it hides no data."""
    handles, names = axes.get_legend_handles_labels()
    strip = (0.1 + 0.15 * math.ceil(len(names) / columns)) / figure.get_figheight()
    engine: Any = figure.get_layout_engine()
    engine.set(rect=(0, 0, 1, 1 - strip))
    figure.legend(handles, names, loc="upper center", ncol=columns, frameon=False, columnspacing=1)


def log_axis(axes: Any, lowest: float) -> None:
    """For rates, from the decade that holds `lowest` up to 1."""
    from matplotlib.ticker import FuncFormatter, NullFormatter

    def decade(value: float, _place: int) -> str:
        return "10" + str(round(math.log10(value))).translate(_RAISED)

    axes.set_yscale("log")
    axes.set_ylim(10 ** math.floor(math.log10(min(lowest, 0.1) * 0.95)), 1.15)
    axes.yaxis.set_major_formatter(FuncFormatter(decade))
    axes.yaxis.set_minor_formatter(NullFormatter())
    axes.grid(which="both")


def draw_rates(
    axes: Any,
    x: Sequence[Any],
    rates: Sequence[float],
    intervals: Sequence[Sequence[float]],
    label: str | None,
    style: Mapping[str, Any],
) -> None:
    """Error rates with their intervals. A point with no error is an arrow from its upper limit."""
    axes.plot(x, [rate or math.nan for rate in rates], label=label, **style)
    for place, rate, (low, high) in zip(x, rates, intervals, strict=True):
        if rate:
            axes.plot([place, place], [low, high], "_-", color=style["color"], linewidth=0.6)
        else:
            axes.plot([place], [high], marker=7, color=style["color"], markersize=5)


def explain_arrows(axes: Any, rates: Iterable[float]) -> None:
    """Adds them to the legend, if `draw_rates` drew any."""
    if not all(rates):
        axes.plot([], [], marker=7, linestyle="none", color="0.2", label="no error: upper limit")


def check_plot_name(target: PathLike) -> None:
    path = Path(target)
    if str(target) == "-" or (
        path.suffix.lower() not in ("", *IMAGE_SUFFIXES) and not path.is_dir()
    ):
        raise InputError(f"--plot {target} must be a folder, or end in .png, .svg or .pdf")


def plot_files(target: PathLike, name: str) -> list[Path]:
    """What `--plot` writes: the image that it names, or in a folder, every format of the figure
    called `name` with its data and its command. Refuses, before any work, what it cannot write."""
    check_plot_name(target)
    path = Path(target)
    if path.suffix and not path.is_dir():
        make_folder(path.parent)
        require_writable(path)
        return [path]
    make_folder(path)
    return [*figure_files(path, name), path / COMMAND_FILE]


def figure_files(folder: Path, name: str) -> list[Path]:
    return [folder / f"{name}{suffix}" for suffix in (".png", ".pdf", ".svg", ".csv")]


def save_figure(
    figure: Figure, paths: Iterable[Path], records: Iterable[Record] = (), command: str = ""
) -> None:
    """Each file by its suffix: an image, the figure's data, or the command that makes it."""
    for path in paths:
        kind = path.suffix.lower()
        if kind not in IMAGE_SUFFIXES:
            write_text(path, csv_text(records) if kind == ".csv" else f"{command}\n")
            continue
        note = command.encode(errors="replace").decode() or None
        metadata = {
            ".png": {"Software": None, "Description": note},
            ".svg": {"Date": None, "Description": note},
            ".pdf": {"CreationDate": None} | ({"Subject": note} if note else {}),
        }
        image = io.BytesIO()
        figure.savefig(image, format=kind[1:], dpi=_DPI, metadata=metadata[kind])
        # The layout is now settled, and takes longer than the drawing.
        figure.set_layout_engine("none")
        with whole_file(path) as stream:
            stream.write(image.getvalue())


def drawn_lines(figure: Figure) -> Iterator[Record]:
    """The data of a figure that is made of lines: a row for each of their points."""
    for axes in figure.axes:
        for line in axes.lines:
            name = "" if line.get_label().startswith("_") else line.get_label()
            for x, y in line.get_xydata().tolist():
                yield {
                    "panel": axes.get_title(),
                    "line": name,
                    "axis": axes.get_xlabel(),
                    "x": x,
                    "y": y,
                }


def csv_text(records: Iterable[Record]) -> str:
    """With a column for each key that any record has."""
    rows = list(records)
    names = list(dict.fromkeys(itertools.chain.from_iterable(rows)))
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows([names] * bool(rows) + [[_inert(row.get(n)) for n in names] for row in rows])
    return text.getvalue()


def command_line(command: str, options: Mapping[str, Any]) -> str:
    """The shell command for a job's flags or keywords. A Python object stands as <its type>."""
    words = ["zakotfs", *shlex.split(command)]
    if "waveform" in options or command.startswith("sense") or _LINK_SOURCES & set(options):
        for file in files_for(options.get("waveform")):
            words += ["--plugin", file]
    for name, value in options.items():
        if value is not None and value is not False:
            words += ["--" + name.replace("_", "-"), *([] if value is True else [_word(value)])]
    return shlex.join(words)


def _word(value: Any) -> str:
    if isinstance(value, str | os.PathLike | int | float) or getattr(value, "ndim", None) == 0:
        return str(value)
    if isinstance(value, FileStage):
        return f"{value.path}:{value.name}"
    if isinstance(value, list | tuple | range) or getattr(value, "ndim", None) == 1:
        return ",".join("builtin" if item is None else _word(item) for item in value)
    return f"<{type(value).__name__}>"


def _inert(value: Any) -> Any:
    """Text that a spreadsheet will not take for a formula."""
    risky = isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{value}" if risky else value
