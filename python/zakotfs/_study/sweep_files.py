"""What `simulate` writes: its table, its figure, and the journal from which a sweep resumes."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from .._errors import InputError
from .._figures import command_line, csv_text, paper_style, plot_files, save_figure
from .._files import check_outputs, finite, require_writable, write_product
from .._link.link_file import named_files
from .._options import Option, canonical_key
from .._stages import STAGE_OPTIONS
from .store import Journal
from .sweep_figure import sweep_figure, sweep_records
from .tally import Result


def text(value: object, name: str) -> str:
    if not isinstance(value, str | os.PathLike) or not os.fspath(value):
        raise InputError(f"{name} must be a file's name, not {value!r:.60}")
    return os.fspath(value)


FILE_OPTIONS = (
    Option(
        "output",
        "Results",
        text,
        "the results as a .csv or .json file, or - for CSV on standard output; with a file, a "
        "stopped sweep resumes",
        metavar="FILE",
    ),
    Option(
        "plot",
        "Results",
        text,
        "a figure as a .pdf, .svg or .png file, or a folder for all three with the data",
        metavar="FILE|DIR",
    ),
)


def with_files(
    given: Mapping[str, Any], run: Callable[[dict[str, Any], Journal], Result]
) -> Result:
    """Calls `run` with the other options, and writes what it returns."""
    options = {canonical_key(key): value for key, value in given.items() if value is not None}
    command = command_line("simulate", options)
    output, plot = (
        o.parse(options.pop(o.name)) if o.name in options else None for o in FILE_OPTIONS
    )
    is_stream = output == "-" or (output and os.path.exists(output) and not os.path.isfile(output))
    if output and not is_stream and Path(output).suffix.lower() not in (".csv", ".json"):
        raise InputError(f"--output {output} must end in .csv or .json")
    if output and output != "-":
        require_writable(output)
    plots = plot_files(plot, "simulate") if plot else []
    kept = [Path(output)] if output and not is_stream else plots[:1]
    resume = [path.with_name(f"{path.name[:200]}.resume") for path in kept]
    check_outputs(input_files(options), [output, *plots, *resume])

    result = run(options, Journal(resume[0] if resume else None))
    if output and output.lower().endswith(".json"):
        write_product(output, json.dumps(finite(result), indent=1) + "\n")
    elif output:
        write_product(output, csv_text(sweep_records(result)))
    if plots:
        with paper_style():
            save_figure(sweep_figure(result), plots, sweep_records(result), command)
    for path in resume:
        path.unlink(missing_ok=True)
    return result


def input_files(options: Mapping[str, Any]) -> list[Any]:
    """Those that the options name, also within a list, and the files of a user's stages."""
    users = options.get("users")
    files = [*named_files(options), users if isinstance(users, str | os.PathLike) else None]
    for name, value in options.items():
        items = value.split(",") if isinstance(value, str) else value
        for item in items if isinstance(items, list | tuple) else ():
            if isinstance(item, str) and any(name == option.name for option in STAGE_OPTIONS):
                files.append(item.rpartition(":")[0].strip())
            elif isinstance(item, str | os.PathLike):
                files += named_files({name: item})
    return files
