"""A benchmark's results, for people."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from .._units import format_quantity

Results = dict[str, Any]


def describe(results: Results) -> str:
    machine = (
        "{processor}, {cores} cores, {instruction_set}; GNU Radio {gnuradio}; "
        "load {load:.1f} at the start".format(**results["machine"])
    )
    sections = {
        "receivers": _receivers,
        "transmitters": _transmitters,
        "threads": _threads,
        "lsmr_seconds": _kernels,
        "growth": _growth,
        "rx": _command,
        "live": _live,
        "antennas": _antennas,
    }
    parts = [
        part for key, section in sections.items() if key in results for part in section(results)
    ]
    return "\n\n".join([machine, *parts])


def _table(title: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    lines = [header, *rows]
    widths = [max(len(line[column]) for line in lines) for column in range(len(header))]
    aligned = (
        "  ".join([line[0].ljust(widths[0]), *map(str.rjust, line[1:], widths[1:])])
        for line in lines
    )
    return "\n".join([title, *aligned])


def _name(row: Results) -> str:
    return " ".join(row[key] for key in ("profile", "waveform", "receiver") if key in row)


def _mega(value: float) -> str:
    return f"{value / 1e6:.1f}"


def _receivers(results: Results) -> Iterator[str]:
    rows, peer = results["receivers"], results["ofdm_rx_bits_per_cpu_second"]
    yield _table(
        f"Receivers, samples to PDUs: MCS {rows[0]['mcs']}, Veh-A, 20 dB. "
        f"digital.ofdm_rx gives about {peer / 1e6:.2f} Mb per CPU second.",
        ["link", "delivered", "Mb/CPU s", "× ofdm_rx", "× real time", "cores", "searching"],
        [
            [
                _name(row),
                f"{row['delivered']:.1%}",
                _mega(row["bits_per_cpu_second"]),
                f"{row['times_ofdm_rx']:.1f}",
                f"{row['real_time_factor']:.2f}",
                f"{row['cores_in_real_time']:.3f}",
                f"{row['cores_searching']:.3f}",
            ]
            for row in rows
        ],
    )
    yield _table(
        "The same, with each receiver and digital.ofdm_rx held to one core",
        ["link", "Mb/CPU s", "× ofdm_rx"],
        [
            [
                _name(row),
                _mega(row["one_core"]["bits_per_cpu_second"]),
                f"{row['one_core']['times_ofdm_rx']:.1f}",
            ]
            for row in rows
        ],
    )
    stages = list(rows[0]["stage_shares"])
    yield _table(
        "Each stage's share of the CPU time",
        ["link", *stages],
        [[_name(row), *(f"{row['stage_shares'][stage]:.0%}" for stage in stages)] for row in rows],
    )
    yield _table(
        "Latency of a frame on one thread, and the process's memory",
        ["link", "median µs", "99.9 % µs", "MB"],
        [
            [
                _name(row),
                f"{row['latency_median'] * 1e6:.0f}",
                f"{row['latency_999'] * 1e6:.0f}",
                f"{row['memory_bytes'] / 1e6:.0f}",
            ]
            for row in rows
        ],
    )
    yield "\n".join(
        f"This machine receives {waveform} in real time up to about "
        f"{format_quantity(widest['bandwidth'], 'Hz', 2)}; "
        + (
            f"the widest profile is {widest['profile']}."
            if widest["profile"]
            else "no profile fits."
        )
        for waveform, widest in results["widest"].items()
    )


def _transmitters(results: Results) -> Iterator[str]:
    yield _table(
        "Transmitters, PDUs to samples. "
        f"digital.ofdm_tx gives {_mega(results['ofdm_tx_bits_per_cpu_second'])} Mb per CPU second.",
        ["link", "Mb/CPU s", "× ofdm_tx", "cores"],
        [
            [
                _name(row),
                _mega(row["bits_per_cpu_second"]),
                f"{row['times_ofdm_tx']:.1f}",
                f"{row['cores_in_real_time']:.3f}",
            ]
            for row in results["transmitters"]
        ],
    )


def _threads(results: Results) -> Iterator[str]:
    keys = ("real_time_factor", "speed_up", "separate_speed_up")
    yield _table(
        f"Receiving {_name(results['threads'][0])} on more cores",
        ["threads", "× real time", "× one", "separate receivers, × one"],
        [[str(row["threads"]), *(f"{row[key]:.2f}" for key in keys)] for row in results["threads"]],
    )


def _kernels(results: Results) -> Iterator[str]:
    lsmr, ldpc = results["lsmr_seconds"], results["ldpc_bits_per_cpu_second"]
    yield _table(
        "Kernels. LSMR: 12 iterations, 672 symbols, 9 taps; "
        f"SciPy takes {lsmr['scipy'] * 1e6:.0f} µs.\nLDPC: base graph 1, Z = 384, 6 iterations.",
        ["set", "LSMR µs", "× SciPy", "LDPC 0.917 Mb/s", "LDPC 1/3 Mb/s", "receiver Mb/CPU s"],
        [
            [
                name,
                f"{lsmr[name] * 1e6:.1f}",
                f"{lsmr['scipy'] / lsmr[name]:.0f}",
                *map(_mega, ldpc[name].values()),
                _mega(speed),
            ]
            for name, speed in results["receiver_bits_per_cpu_second"].items()
        ],
    )


def _growth(results: Results) -> Iterator[str]:
    yield _table(
        "The Zak-OTFS receiver's cost as the frame grows, at 2.51 µs and 2 kHz",
        ["growing", "grid", "M N", "ns/symbol", "× the first"],
        [
            [
                axis,
                "x".join(map(str, point["grid"])),
                f"{point['cells']:,}",
                f"{point['seconds_per_symbol'] * 1e9:.0f}",
                f"{point['seconds_per_symbol'] / points[0]['seconds_per_symbol']:.2f}",
            ]
            for axis, points in results["growth"].items()
            for point in points
        ],
    )


def _command(results: Results) -> Iterator[str]:
    one, two, loads = (results["rx"][key] for key in ("one_core", "two_cores", "loads"))
    yield _table(
        f"zakotfs rx on a file, less its start-up: MCS {one[0]['mcs']}, Veh-A, 20 dB.\n"
        "It and digital.ofdm_rx, each held to one core",
        ["link", "delivered", "Mb/CPU s", "ofdm_rx Mb/CPU s", "× ofdm_rx"],
        [
            [
                _name(row),
                f"{row['delivered']:.1%}",
                _mega(row["bits_per_cpu_second"]),
                _mega(row["ofdm_rx_bits_per_cpu_second"]),
                f"{row['times_ofdm_rx']:.1f}",
            ]
            for row in one
        ],
    )
    yield _table(
        "The same on two cores",
        ["link", "delivered", "× real time", "MB"],
        [
            [
                _name(row),
                f"{row['delivered']:.1%}",
                f"{row['real_time_factor']:.2f}",
                f"{row['memory_bytes'] / 1e6:.0f}",
            ]
            for row in two
        ],
    )
    yield _table(
        f"The cost of a poor SNR and of interference alone: {_name(loads[0])}, "
        f"MCS {loads[0]['mcs']}, one core",
        ["load", "cores", "× clean"],
        [
            [row["load"], f"{row['cores_in_real_time']:.2f}", f"{row['times_clean']:.2f}"]
            for row in loads
        ],
    )


def _antennas(results: Results) -> Iterator[str]:
    rows = results["antennas"]
    yield _table(
        f"zakotfs rx on two antennas, less its start-up: MCS {rows[0]['mcs']}, Veh-A, 20 dB",
        ["link", "delivered", "× one antenna's CPU", "cores given", "× real time", "MB"],
        [
            [
                _name(row),
                f"{row['delivered']:.1%}",
                f"{row['times_one_antenna']:.2f}",
                str(row["cores"]),
                f"{row['real_time_factor']:.2f}",
                f"{row['memory_bytes'] / 1e6:.0f}",
            ]
            for row in rows
        ],
    )


def _live(results: Results) -> Iterator[str]:
    if not results["live"]:
        yield "Live receivers were not measured: the simulated USRP was not built."
        return
    keys = ("feedback_rounds", "received", "crc_failures", "feedback_skipped", "overflows")
    yield _table(
        "Live receivers on the simulated USRP: MCS 20, Veh-A, 16 dB",
        ["link", "rounds", "received", "CRC failures", "feedback skipped", "overflows"],
        [[row["profile"], *(f"{row[key]:,}" for key in keys)] for row in results["live"]],
    )
