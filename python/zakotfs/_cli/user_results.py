"""The results of `simulate --users`, as text."""

from __future__ import annotations

from .._study.tally import Result
from .._study.words import band_cells, describe_link
from .report import columns
from .simulation import mcs_cell, stages_text

_HEADS = [
    "user",
    "MCS",
    "SNR",
    "frames",
    "BLER",
    "alone",
    "loss",
    "SE",
    "band (99 %)",
    "frame",
    "link",
]


def users_text(result: Result) -> str:
    rows = [[*(name.replace("_", "-") for name in result.get("swept", ())), *_HEADS]]
    for point in result.get("points", [result]):
        swept = [
            f"{v:g}" if isinstance(v, float) else str(v) for v in point.get("swept", {}).values()
        ]
        rows += [[*swept, name, *_cells(user)] for name, user in point["users"].items()]
        totals = [f"{point['frames']:,}", f"{point['bler']:.3g}", "", "", f"{point['se']:.3f}"]
        rows.append([*swept, "(all)", "", "", *totals, "", "", ""])
    return columns(rows) + stages_text(result)


def _cells(user: Result) -> list[str]:
    link, loss = user["link"], user.get("loss_db")
    return [
        mcs_cell(user),
        f"{user['snr']:g} dB",
        f"{user['frames']:,}",
        f"{user['bler']:.3g}",
        f"{user['alone']['bler']:.3g}" if "alone" in user else "-",
        "-" if loss is None else f"{loss:.2f} dB",
        f"{user['se']:.3f}",
        *band_cells(user),
        describe_link(link),
    ]
