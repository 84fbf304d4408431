"""Runs the zakotfs command as a user does."""

import contextlib
import json
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
COMMAND = [sys.executable, str(ROOT / "apps" / "zakotfs")]


def run(*words, **options):
    """The finished process, with its output as text unless `text=False`."""
    options = {"capture_output": True, "text": True, "timeout": 240} | options
    return subprocess.run([*COMMAND, *map(str, words)], check=False, **options)


def report(*words, **options):
    """The JSON object of a command that must succeed."""
    result = run(*words, "--json", **options)
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


def refusal(*words, **options):
    """The one line with which a command must refuse its input."""
    result = run(*words, **options)
    assert result.returncode == 2, result.stderr
    assert result.stdout == ""
    (line,) = result.stderr.splitlines()
    return line


@contextlib.contextmanager
def started(*words, **options):
    """A command in the background, which does not outlive the block."""
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
    with subprocess.Popen([*COMMAND, *map(str, words)], **options) as process:
        try:
            yield process
        finally:
            process.kill()


def outcome(process):
    """The JSON object and the standard error of a started command that must succeed."""
    out, errors = process.communicate(timeout=240)
    assert process.returncode == 0, errors
    return json.loads(out), errors
