"""Checks the installation, and names the cure for each fault. It searches for no radio.

The exit status is 1 if there is a fault, and 0 if there are only warnings.
"""

from __future__ import annotations

import argparse

from ..._doctor.checks import FAULT, examine
from ..report import Report, table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """It has no flags of its own."""


def run(args: argparse.Namespace) -> Report:
    findings = list(examine())
    healthy = all(finding.status != FAULT for finding in findings)
    rows = []
    for finding in findings:
        rows.append((f"{finding.status:<8} {finding.check}", finding.detail))
        if finding.cure:
            rows.append(("", f"cure: {finding.cure}"))
    data = {"healthy": healthy, "findings": [finding._asdict() for finding in findings]}
    return Report(data, table(rows), status=0 if healthy else 1)
