"""What a check reports."""

from typing import NamedTuple

OK, WARNING, FAULT = "ok", "warning", "fault"


class Finding(NamedTuple):
    check: str
    status: str
    detail: str
    cure: str = ""
