"""`compare`."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from ..._errors import InputError, LinkWarning
from ..._figures import command_line
from ..._files import check_outputs
from ..._option_help import lists_options
from ..._options import Option, canonical_key
from ..runner import Progress
from ..simulate import gather, with_arguments
from ..store import REPORT, TRIALS, Journal
from ..sweep_figure import points_of
from ..sweep_files import input_files, text
from ..tally import Result
from . import report, tables
from .plan import OWN_OPTIONS, advise, read_cases, run_cases
from .results import Comparison

if TYPE_CHECKING:
    from ..._keywords import CompareKeywords, Model, Profile, Swept, Unpack

OUTPUT = Option(
    "output", "Results", text, "a folder for the report; a stopped run then resumes", metavar="DIR"
)


@lists_options((*OWN_OPTIONS, OUTPUT))
def compare(
    link: Swept[Profile] = None, channel: Swept[Model] = None, **options: Unpack[CompareKeywords]
) -> Comparison:
    """Finds the SNR that each waveform needs for the target BLER, on equal terms.

    Each waveform gets the same 99 % `bandwidth` (Hz), frame period (`frame_time`, s), payload,
    mean power and channel realizations, and is tuned within those terms. `waveform` is a list of
    names, or "all". Any other option of Link fixes its parameter, and `link` is the profile on
    which the options act. The channel is as in `simulate`. A list or a range in any option but
    `waveform` is swept, and the results are then under "points".

    Returns:
        winner: a waveform's name, or None for a tie.
        results: for each waveform in order, `required_snr` and its 95 % `required_snr_interval` in
            dB, `occupied_bandwidth`, `frame_period`, `payload_bits`, `papr_db`, `aclr_db` and the
            tuned `link`. One that cannot meet the terms has None for its SNR, and an `error`.

    Example, which takes minutes:
        result = zakotfs.compare(waveform=["zak", "ofdm"], se=1, channel="tdlc300-100")
    """
    request = with_arguments(options, profile=link, channel=channel)
    return cast(Comparison, run_compare(request, lambda _text, _share: None))


def run_compare(given: Mapping[str, Any], progress: Progress) -> Result:
    options = {canonical_key(key): value for key, value in given.items() if value is not None}
    command = command_line("compare", options)
    output = OUTPUT.parse(options.pop("output")) if "output" in options else None
    if output == "-":
        raise InputError("--output needs a folder's name; --json prints the results")
    cases, runner = read_cases(options)
    advise(cases)
    folder = Path(output) if output else None
    for path in report.files_at_stake(folder) if folder else ():
        check_outputs(input_files(options), [path])
    journal = Journal.in_folder(folder, TRIALS) if folder else Journal()
    comparison = gather([case.point for case in cases], run_cases(cases, runner, progress, journal))
    points = points_of(comparison)
    if not any(result["link"] for point in points for result in point["results"]):
        raise InputError(". ".join(tables.failures(points[0])))
    for failure in (each for point in points for each in tables.failures(point)):
        warnings.warn(failure, LinkWarning, stacklevel=3)
    if folder:
        report.write_report(comparison, folder, command)
    return report.without_curves(comparison) | ({"report": str(folder / REPORT)} if folder else {})
