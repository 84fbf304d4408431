"""What `simulate`, `optimize` and `study` share: flags, progress, and results as text."""

from __future__ import annotations

import argparse
import contextlib
import logging
import sys
import time
from collections.abc import Iterator, Sequence
from typing import Any

from .._channel.options import CHANNEL_OPTIONS
from .._channel.spreads import Spreads
from .._link.options import LINK_OPTIONS
from .._options import Need, Option, needing
from .._study.axes import cell_words
from .._study.faults import fault_words
from .._study.runner import RUNNER_OPTIONS, Progress
from .._study.tally import Result
from .._study.words import band_cells, describe_channel, describe_choice, describe_link
from .._units import format_quantity
from ..waveforms import _SPECS
from .channel_flags import add_channel_flags
from .flags import add_link_flags, add_option_flags, given_options
from .report import columns, note, table

_SECONDS_BETWEEN_LINES = 5


def add_simulation_flags(
    parser: argparse.ArgumentParser, own: Sequence[Option], *needs: Need
) -> None:
    add_option_flags(parser, needing((*own, *RUNNER_OPTIONS), *needs))
    add_link_flags(parser, *needs)
    add_channel_flags(parser, *needs)


def simulation_options(args: argparse.Namespace, own: Sequence[Option]) -> dict[str, Any]:
    known = (*LINK_OPTIONS, *CHANNEL_OPTIONS, *own, *RUNNER_OPTIONS)
    return {"profile": args.profile} | given_options(args, known)


@contextlib.contextmanager
def shown_progress() -> Iterator[Progress]:
    """A bar on a terminal. Elsewhere, a line for each message, or one every few seconds."""
    # Ctrl-C abandons a call to Dask, which asyncio would report as the program ends.
    logging.getLogger("asyncio").setLevel(logging.CRITICAL)
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import Progress as Bar

        with Bar(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
            task = bar.add_task("simulating", total=1)
            yield lambda text, done: bar.update(
                task, completed=done, description=f"{text or 'simulating':<48}"
            )
        return
    last = time.monotonic()

    def show(text: str, done: float) -> None:
        nonlocal last
        if text or (done < 1 and time.monotonic() - last > _SECONDS_BETWEEN_LINES):
            last = time.monotonic()
            note(f"{done:4.0%} {text or 'done'}")

    yield show


def result_text(result: Result) -> str:
    return _sweep_text(result) + stages_text(result) if "points" in result else _point_text(result)


def stages_text(result: Result) -> str:
    """A line to put under a table for each set of the user's stages in it."""
    rows = (row for point in result.get("points", [result]) for row in _stage_rows(point))
    return "".join(f"\n{name}: {text}" for name, text in dict.fromkeys(rows))


def _stage_rows(result: Result) -> list[tuple[str, str]]:
    names = ", ".join(f"{role} {name}" for role, name in result.get("stages", {}).items())
    told = "; given the true channel, so these figures are a bound" * ("bound" in result)
    return [("stages", names + told)] if names else []


def _harq_rows(result: Result) -> list[tuple[str, str]]:
    if "harq" not in result:
        return []
    low, high = result["harq_throughput_interval"]
    text = f"{result['harq_throughput']:.1%} of the peak throughput (95 %: {low:.1%} to {high:.1%})"
    return [("HARQ", f"{text}; BLER {result['first_bler']:.3g} at the first transmission")]


def _point_text(result: Result) -> str:
    link, bounds = result["link"], result["bounds"]
    missed = f"; BLER is above {result['target_bler']:g} (throughput {result['throughput']:.3f})"
    band = format_quantity(result["occupied_bandwidth"], "Hz", 4)
    period = format_quantity(result["frame_period"], "s", 4)
    error = result["estimate_error_db"]
    scheme = link["modulation"].upper() if "modulation" in link else f"MCS {result['mcs']}"
    rows = [
        ("link", f"{describe_link(link)}, {scheme}"),
        ("band", f"{format_quantity(result['signal_bandwidth'], 'Hz')}, a frame every {period}"),
        (
            "coding",
            f"{result['information_bits']:,} bits a frame at code rate {result['code_rate']:.3f}",
        ),
        ("receiver", _receiver_text(link)),
        *_stage_rows(result),
        ("channel", _channel_text(result)),
        *_fault_rows(result),
        *((name, _required_text(result, key, result)) for name, key in _required_keys(result)),
        ("frames", f"{result['frames']:,}, of which {result['errors']:,} failed"),
        ("BLER", _bler_text(result)),
        *_harq_rows(result),
        ("BER", f"{result['ber']:.3g}; uncoded {result['uncoded_ber']:.3g}"),
        ("SE", f"{result['se']:.3f} bit/s/Hz" + ("" if result["se"] else missed)),
        ("SE on the air", f"{result['se_on_air']:.3f} bit/s/Hz, in {band} x {period}"),
        ("overhead", f"{result['overhead']:.1%}"),
        ("estimate error", "none" if error is None else f"{error:.1f} dB"),
        ("PAPR", f"{result['papr_db']:.1f} dB; back-off {result['back_off_db']:.1f} dB"),
    ]
    if "true_channel" in bounds:
        told = bounds["true_channel"]
        at_mcs = "" if told["mcs"] is None else f" at MCS {told['mcs']}"
        figures = f"SE {told['se']:.3f}{at_mcs}, BLER {told['bler']:.3g}"
        if "required_snr" in told:
            figures = f"required SNR {_required_text(told, 'required_snr', result)}"
        rows.append(("bound: true channel", figures))
    outage = bounds["outage"]
    figures = f"SE {outage['se']:.3f}; at this rate, BLER {outage['bler']:.3g}"
    rows.append(("bound: outage capacity", figures))
    if "search" in result:
        effort = result["search"]
        links = f"{effort['candidates']:,} links" if effort["candidates"] > 1 else "one link"
        rows.append(("search", f"{links}, {effort['frames']:,} frames"))
    return table(rows)


def _receiver_text(link: Result) -> str:
    """The generic receiver is the best, and the only one, of a linear waveform."""
    name = "generic" if _SPECS[link["waveform"]].is_linear else link["receiver"]
    antennas = link.get("antennas", 1)
    return f"{name}, {antennas} antennas" if antennas > 1 else name


def _fault_rows(result: Result) -> list[tuple[str, str]]:
    faults = ", ".join(fault_words(result["channel"]))
    missed = f"whole bursts, of which it missed {result['missed_bursts']:,}"
    return [("faults", faults)] * bool(faults) + [("synchronizer", missed)] * result["whole_bursts"]


def _channel_text(result: Result) -> str:
    snr = f"SNR {result['snr']:.4g} dB" + (" at equal peak power" if result["equal_peak"] else "")
    spreads = Spreads(*(result[name] for name in Spreads._fields))
    model = describe_channel(result["channel"])
    return ", ".join([model, *spreads.words(), snr, f"seed {result['seed']}"])


def _required_keys(result: Result) -> list[tuple[str, str]]:
    names = (("required SNR", "required_snr"), ("required Eb/N0", "required_ebn0"))
    return [(name, key) for name, key in names if key in result]


def _required_text(found: Result, key: str, point: Result | None = None) -> str:
    """With the target, where the point is given."""
    if found[key] is None:
        return f"none: the BLER stays at {found['error_floor']:.2g}"
    target = f" for a BLER of {point['target_bler']:g}" if point else ""
    return "{:.2f} dB{} (95 %: {:.2f} to {:.2f})".format(
        found[key], target, *found[f"{key}_interval"]
    )


def _bler_text(result: Result) -> str:
    low, high = result["bler_interval"]
    if not result["errors"]:
        return f"below {high:.2g} (95 %)"
    return f"{result['bler']:.3g} (95 %: {low:.3g} to {high:.3g})"


def mcs_cell(result: Result) -> str:
    return "own" if result["mcs"] is None else str(result["mcs"])


def _sweep_text(sweep: Result) -> str:
    names = [name.replace("_", "-") for name in sweep["swept"]]
    required = dict(_required_keys(sweep["points"][0]))
    with_mcs = "mcs" not in names or any(p["swept"]["mcs"] != p["mcs"] for p in sweep["points"])
    rows = [[*names, *required, *["MCS"] * with_mcs, "frames", "errors", "BLER", "BER"]]
    rows[0] += [_se_heading(sweep), "SE on the air"]
    with_harq = "harq" in sweep["points"][0]
    rows[0] += ["of peak"] * with_harq + ["band (99 %)", "frame", "last path (rms)", "link"]
    for point in sweep["points"]:
        swept = [cell_words(*each) for each in point["swept"].items()]
        counts = [*[mcs_cell(point)] * with_mcs, str(point["frames"]), str(point["errors"])]
        rates = [f"{point['ber']:.2g}", f"{point['se']:.3f}", f"{point['se_on_air']:.3f}"]
        rates += [f"{point['harq_throughput']:.1%}"] if with_harq else []
        delays = (format_quantity(point[key], "s", 3) for key in ("last_delay", "rms_delay_spread"))
        used = [*band_cells(point), "{} ({})".format(*delays), describe_choice(point["link"])]
        needs = [_required_text(point, key) for key in required.values()]
        rows.append([*swept, *needs, *counts, _bler_text(point), *rates, *used])
    same_link = len({row[-1] for row in rows[1:]}) == 1
    return columns([row[:-1] for row in rows] if same_link else rows) + _bursts_text(sweep)


def _se_heading(sweep: Result) -> str:
    """It says why a point that delivers most of its frames can show an SE of 0."""
    targets = {f"{point['target_bler']:g}" for point in sweep["points"] if not point["se"]}
    if not targets:
        return "SE"
    return f"SE (0 if BLER > {targets.pop() if len(targets) == 1 else 'target'})"


def _bursts_text(sweep: Result) -> str:
    missed = [point["missed_bursts"] for point in sweep["points"] if point["whole_bursts"]]
    words = f"whole bursts at {len(missed):,} of the points, of which it missed {sum(missed):,}"
    return f"\nsynchronizer: {words}" if missed else ""
