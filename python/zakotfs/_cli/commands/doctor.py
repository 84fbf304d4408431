"""Checks the installation, and names the cure for each fault. It searches for no radio.

It also checks what a real USRP needs of the host: images, USB permissions and socket buffers.
The exit status is 1 if there is a fault, and 0 if there are only warnings.
"""

from __future__ import annotations

import argparse

from ..._doctor.checks import examine
from ..._doctor.finding import FAULT, Finding
from ..._doctor.radio_host import examine_radio_host
from ..report import Report, table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """It has no flags of its own."""


def run(args: argparse.Namespace) -> Report:
    findings, radio_host = list(examine()), examine_radio_host()
    healthy = all(finding.status != FAULT for finding in findings)
    data = {
        "healthy": healthy,
        "findings": [finding._asdict() for finding in findings],
        "radio_host": [finding._asdict() for finding in radio_host],
    }
    text = f"{_table(findings)}\n\nOnly a real USRP needs these:\n{_table(radio_host)}"
    return Report(data, text, status=0 if healthy else 1)


def _table(findings: list[Finding]) -> str:
    rows = []
    for finding in findings:
        rows.append((f"{finding.status:<8} {finding.check}", finding.detail))
        if finding.cure:
            rows.append(("", f"cure: {finding.cure}"))
    return table(rows)
