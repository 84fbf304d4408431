"""Checks the installation, and names the remedy for each fault. It searches for no radio.

  zakotfs doctor

It lists the SoapySDR drivers that are installed, and checks what a real USRP needs of the host:
images, USB permissions and socket buffers. The exit status is 1 if there is a fault, and 0 if there
are only warnings.
"""

from __future__ import annotations

import argparse

from ..._doctor.checks import diagnose
from ..._doctor.finding import Finding
from ..report import Report, table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """It has no flags of its own."""


def run(args: argparse.Namespace) -> Report:
    found = diagnose()
    text = f"{_table(found['findings'])}\n\nOnly a real USRP needs these:\n"
    return Report(dict(found), text + _table(found["radio_host"]), status=int(not found["healthy"]))


def _table(findings: list[dict[str, str]]) -> str:
    rows = []
    for finding in (Finding(**fields) for fields in findings):
        rows.append((f"{finding.status:<8} {finding.check}", finding.detail))
        if finding.cure:
            rows.append(("", f"cure: {finding.cure}"))
    return table(rows)
