"""The C++ test programs, which only the tests build."""

import fcntl
import functools
import subprocess

from .command import ROOT

BUILD = ROOT / "build"


@functools.cache
def program(name):
    with open(BUILD / "lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        succeed("cmake", "--build", BUILD, "--target", name)
    return BUILD / "tests" / name


def succeed(*words, **options):
    """The output of a program that must exit with status 0."""
    done = subprocess.run(
        list(map(str, words)),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
        check=False,
        **options,
    )
    assert done.returncode == 0, done.stdout[-4000:]
    return done.stdout
