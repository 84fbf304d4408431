"""A job's outcome as a report."""

from __future__ import annotations

import argparse
from collections.abc import Mapping, Sequence

from .._jobs.band import Data, Member, Outcome
from .._study.words import NAMES
from .._units import format_quantity
from .link_facts import channel_row, coding_row, link_row
from .report import Report, columns, table

Rows = list[tuple[str, str]]

# The columns of a table of users.
_QUALITY = {"bad CRC": "{crc_failures:,}", "SNR": "{snr_db:.1f} dB"}
HEARD = {"packets": "{packets:,}", "missing": "{missing:,}"} | _QUALITY
DELIVERED = {"code rate": "{code_rate:.3f}", "sent": "{sent:,}", "received": "{received:,}"}
DELIVERED |= _QUALITY


def report_of(
    args: argparse.Namespace,
    outcome: Outcome,
    rows: Sequence[tuple[str, str]] = (),
    formats: Mapping[str, str] = HEARD,
) -> Report:
    data, rows = outcome.data, [*rows, *outcome.remarks]
    if "stages" in data:
        stages = ", ".join(f"{role} {name}" for role, name in data["stages"].items())
        served = [NAMES[waveform] for waveform in data.get("stages_for", ())]
        rows.append(("stages", stages + f", for {' and '.join(served)}" * bool(served)))
    if "radio" in data:
        rows = sorted(rows, key=lambda row: row[0] != "radio") + _fault_rows(data)
    elif data.get("gaps"):
        rows.append(("gaps", "{gaps:,}, of {lost_samples:,} samples".format(**data)))
    text = table(rows + _file_rows(data))
    if outcome.band.users:
        lines = [["user", "region", "slot", "frame", *formats]]
        lines += [_user_cells(m, data["users"][m.name], formats) for m in outcome.band.members]
        text += f"\n\n{columns(lines)}"
    taken = "-" in map(vars(args).get, ("output", "log", "pdus"))
    return Report(data, text, int(data.get("complete") is False), taken)


def link_rows(outcome: Outcome) -> Rows:
    members = [] if outcome.band.users else outcome.band.members
    rows = [link_row(member.link) for member in members]
    rows += [coding_row(member.link, outcome.largest) for member in members if outcome.largest]
    return rows + [channel_row(member.channel) for member in members if member.channel]


def heard_rows(data: Data) -> Rows:
    packets = "{packets:,} ({bytes:,} bytes), {missing:,} missing".format(**data)
    return [("packets", packets), *_reception_rows(data)]


def delivery_rows(data: Data) -> Rows:
    packets = f"{data['sent']:,} sent"
    if data["received"] is not None:
        share = f" ({100 * data['received'] / data['sent']:.4g} %)" if data["sent"] else ""
        packets += f", {data['received']:,} received{share}, {data['wrong']:,} wrong"
    return [("packets", packets), *(_reception_rows(data) if "detections" in data else ())]


def _reception_rows(data: Data) -> Rows:
    rows = []
    if "goodput_bps" in data:
        goodput = f"{data['goodput_bps'] / 1e3:,.1f} kbit/s"
        if "air_time" in data:
            times = (format_quantity(data[name], "s", 3) for name in ("air_time", "run_time"))
            goodput += " over {} of air time, which took {}".format(*times)
        rows.append(("goodput", goodput))
    if data["unsent"]:
        rows.append(("unsent", "{unsent:,} packets, which no socket took".format(**data)))
    if data["feedback_skipped"]:
        skipped = "skipped for {feedback_skipped:,} of the bursts with a bad CRC, to keep up"
        rows.append(("feedback", skipped.format(**data)))
    if "users" not in data:
        bursts = "{detections:,} detected, {header_failures:,} with a bad header, "
        bursts += "{crc_failures:,} with a bad CRC, {cut:,} cut"
        rows += [("bursts", bursts.format(**data))]
        rows += [("mean", _means_text(data))] if data["packets"] else []
        if snrs := data.get("antenna_snr_db"):
            rows.append(("antennas", "SNR " + ", ".join(f"{snr:.1f} dB" for snr in snrs)))
    return rows


def _means_text(data: Data) -> str:
    # Adding 0.0 drops the sign of a value that rounds to zero.
    carrier, clock = round(data["cfo_hz"], 0) + 0.0, round(data["clock_ppm"], 1) + 0.0
    return f"SNR {data['snr_db']:.1f} dB, carrier {carrier:+,.0f} Hz, clock {clock:+.1f} ppm"


def _file_rows(data: Data) -> Rows:
    each = data["users"].items() if "users" in data else [("", data)]
    return [(f"file {name}".strip(), _file_text(own)) for name, own in each if "complete" in own]


def _file_text(data: Data) -> str:
    if data["complete"]:
        return "complete: {file_bytes:,} bytes, with the right hash".format(**data)
    if data["file_bytes"] is None:
        return "incomplete: none of it could be read"
    lack = "{missing_bytes:,} of {file_bytes:,} bytes are missing" if data["packets_short"] else ""
    kept = "; see {partial_file}" if data["partial_file"] else ""
    return f"incomplete: {lack or 'its hash is wrong'}{kept}".format(**data)


def _fault_rows(data: Data) -> Rows:
    names = ["overflows"] * ("rx_gain" in data["radio"])
    names += ["underruns", "late", "sequence_errors"] * ("tx_gain" in data["radio"])
    counts = {name.replace("_", " "): data[name] for name in names}
    known = ", ".join(f"{n:,} {name}" for name, n in counts.items() if n is not None)
    unknown = ", ".join(name for name, n in counts.items() if n is None)
    parts = (known, unknown and f"unknown on this radio: {unknown}")
    rows = [("faults", "; ".join(filter(None, parts)))]
    if data.get("retuned_hz"):
        rows.append(("retuned", "by {retuned_hz:+,.0f} Hz, to the sender's carrier".format(**data)))
    if data["rx_peak_dbfs"] is not None:
        rows.append(("level", "peak {rx_peak_dbfs:.1f} dBFS".format(**data)))
    return rows


def _user_cells(user: Member, entry: Data, formats: Mapping[str, str]) -> list[str]:
    region = "{:+.6g} to {:+.6g} kHz".format(*(edge / 1e3 for edge in user.edges))
    period = format_quantity(entry["frame_period"], "s", 4)
    own = (cell.format(**entry).replace("nan dB", "-") for cell in formats.values())
    return [user.name, region, "all" if user.slot is None else str(user.slot), period, *own]
