"""Runs ruff, mypy, clang-format and clang-tidy over the project, or over the files named."""

from __future__ import annotations

import json
import os
import shlex
import subprocess
import sys
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
BUILD = ROOT / "build"
CXX_FOLDERS = ("include", "lib", "python", "tests", "examples")


def cxx_files() -> list[Path]:
    return sorted(
        path
        for folder in CXX_FOLDERS
        for path in (ROOT / folder).rglob("*")
        if path.suffix in (".cc", ".h")
    )


def compile_flags() -> list[str]:
    """The include paths and definitions of every target, which serve for any of our files."""
    flags: dict[str, None] = {}
    for entry in json.loads((BUILD / "compile_commands.json").read_text()):
        words = shlex.split(entry["command"].replace("-isystem ", "-isystem"))
        flags.update((word, None) for word in words if word.startswith(("-I", "-D", "-isystem")))
    flags.pop("-DHWY_COMPILE_ALL_ATTAINABLE", None)
    return [*flags, "-std=c++17", "-DHWY_COMPILE_ONLY_STATIC", "-w"]


def tidy_units(sources: list[Path]) -> list[Path]:
    """One unit for each folder, since parsing the libraries' headers is most of the cost."""
    units, folders = [], defaultdict(list)
    for source in sources:
        text = source.read_text()
        if "foreach_target.h" in text or "int main(" in text or "LLVMFuzzerTestOneInput" in text:
            units.append(source)
        else:
            folders[source.parent].append(source)
    (BUILD / "tidy").mkdir(exist_ok=True)
    for folder, members in folders.items():
        unit = BUILD / "tidy" / ("-".join(folder.relative_to(ROOT).parts) + ".cc")
        unit.write_text("".join(f'#include "{member}"\n' for member in members))
        units.insert(0, unit)
    return units


def commands(named: list[Path]) -> list[list[str]]:
    cxx = [path for path in named if path.suffix in (".cc", ".h")] if named else cxx_files()
    jobs = [["ruff", "check", "--no-cache"], ["ruff", "format", "--check", "--no-cache"], ["mypy"]]
    if cxx:
        jobs.append(["clang-format", "--dry-run", "--Werror", *map(str, cxx)])
    ours = f"--header-filter=^{ROOT}/({'|'.join(CXX_FOLDERS)})/"
    flags = compile_flags()
    for unit in tidy_units([path for path in cxx if path.suffix == ".cc"]):
        jobs.append(["clang-tidy", "--quiet", ours, str(unit), "--", *flags])
    return jobs


def passes(command: list[str]) -> bool:
    result = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    if result.returncode:
        print(f"{command[0]} failed:\n{result.stdout}{result.stderr}", flush=True)
    return result.returncode == 0


def main() -> int:
    jobs = commands([Path(name).resolve() for name in sys.argv[1:]])
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        results = list(pool.map(passes, jobs))
    print(f"lint: {sum(results)} of {len(results)} checks are clean")
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
