"""An editor or a type checker outside the package sees a type for everything public."""

import inspect
import json
import re
import runpy
import subprocess
import typing

import pytest
from gnuradio import zakotfs
from gnuradio.zakotfs import _results

from support.command import ROOT

# NumPy leaves an array's shape, and a dtype's precision, open in every type.
NUMPYS_OWN = re.compile(
    r"ndarray\[Any, |numpy\.\w+\[Any(, Any)?\]|_Supports\w+\[.*?\]+|\(\*Any, \*\*Any\)"
)
# GNU Radio calls these, or returns them, and has no types itself.
GNU_RADIOS = ("work", "to_basic_block", "qwidget")


def mypy(folder, *files):
    options = ["--strict", "--ignore-missing-imports", "--cache-dir", ROOT / "build/mypy-outside"]
    return subprocess.run(["mypy", *options, *files], cwd=folder, capture_output=True, text=True)


def public_names():
    for module in ("", "nr.", "jobs."):
        home = getattr(zakotfs, module[:-1]) if module else zakotfs
        for name in home.__all__:
            yield f"zakotfs.{module}{name}"
            ours = [
                c for c in getattr(getattr(home, name), "__mro__", ()) if "zakotfs." in c.__module__
            ]
            for member, value in {k: v for c in ours for k, v in vars(c).items()}.items():
                is_method = inspect.isfunction(value) or isinstance(value, property)
                if is_method and not member.startswith("_") and member not in GNU_RADIOS:
                    yield f"zakotfs.{module}{name}.{member}"


def test_the_stubs_are_those_of_todays_options():
    for path, text in runpy.run_path(str(ROOT / "tools" / "write_stubs.py"))["stubs"]().items():
        assert path.read_text() == text, "run ./run python tools/write_stubs.py"


def test_the_examples_pass_and_nothing_public_is_any(tmp_path):
    names = list(public_names())
    mistakes = [
        "zakotfs.Link(mcs=[4])",
        "zakotfs.Link(msc=4)",
        "zakotfs.simulate(snr=3)['blur']",
        "zakotfs.receive(zakotfs.Link(), [0j])[0].meta['snr']",
        "zakotfs.jobs.rx('air.cf32', outptu='x')",
        "zakotfs.simulat",
    ]
    lines = ["from gnuradio import gr, zakotfs", *mistakes, *(f"reveal_type({n})" for n in names)]
    (tmp_path / "user.py").write_text("\n".join(lines))
    examples = sorted((ROOT / "examples" / "python").glob("*.py"))
    assert len(examples) >= 3
    said = mypy(tmp_path, "user.py", *examples).stdout
    faulty = set(re.findall(r"^(\S+:\d+): error", said, re.M))
    assert faulty == {f"user.py:{2 + n}" for n in range(len(mistakes))}, said
    revealed = dict(zip(names, re.findall(r'Revealed type is "(.*)"', said), strict=True))
    assert {n: kind for n, kind in revealed.items() if "Any" in NUMPYS_OWN.sub("", kind)} == {}


def untyped_keys(value, kind, path=""):
    if typing.is_typeddict(kind):
        declared = kind.__annotations__
        for key, item in value.items():
            if key not in declared:
                yield f"{path}.{key}"
            elif inner := vars(_results).get(re.findall(r"\w+", declared[key].__forward_arg__)[-1]):
                is_table = declared[key].__forward_arg__.startswith("dict[")
                for each in (
                    item.values() if is_table else item if isinstance(item, list) else [item]
                ):
                    yield from untyped_keys(each, inner, f"{path}.{key}")


QUICK = {"frames": 4, "workers": 1}
RESULTS = {
    "Simulation": lambda: zakotfs.simulate(snr=[5, 9], mcs="best", **QUICK),
    "BandSimulation": lambda: zakotfs.simulate_users([{"name": "a"}, {"name": "b"}], **QUICK),
    "PacketMeta": lambda: zakotfs.receive(link := zakotfs.Link(), zakotfs.transmit(link, [b"x"]))[
        0
    ].meta,
    "Loopback": lambda: zakotfs.jobs.loopback(packets=1),
}


@pytest.mark.parametrize("kind", RESULTS)
def test_every_key_of_a_result_has_a_type(kind):
    result = json.loads(json.dumps(RESULTS[kind]()))
    assert list(untyped_keys(result | {"extra": 0}, getattr(_results, kind))) == [".extra"]
