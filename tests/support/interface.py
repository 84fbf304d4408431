"""The public interface as lines of text. Run as a program, it prints those of this checkout."""

import inspect
import json
import re
import subprocess
import tempfile
from pathlib import Path

import yaml
from gnuradio import zakotfs

RADIO = "--args type=zakotfs_sim,tx_buffer=1.5,rx_buffer=6 --freq 915M"
QUICK = "--frames 4 --workers 1"
# In order, in one folder.
JOBS = (
    "tx in.bin air.sigmf-data",
    "channel air.sigmf-data heard.sigmf-data --channel awgn",
    "rx heard.sigmf-data",
    "sense heard.sigmf-data",
    "loopback --packets 2",
    "plan --delay-spread 1us",
    f"simulate {QUICK}",
    f"simulate {QUICK} --snr 5,9 --no-bounds",
    f"optimize {QUICK} --mcs 4 --doppler-period 12k --pulse gauss-sinc --allocation 4",
    "doctor",
    "loopback --users users.yml --packets 1",
    "tx in.bin band.sigmf-data --users users.yml",
    "rx band.sigmf-data",
    f"simulate {QUICK} --users users.yml --no-bounds",
    f"usrp loopback {RADIO} --lead 1.5 --packets 2",
    f"usrp compare {RADIO} --lead 1.5 --packets 2 --mcs 4",
    f"usrp tx in.bin {RADIO}",
    f"usrp rx {RADIO} --idle-timeout 0.1",
    f"record usrp made.sigmf-data {RADIO} --duration 0.01",
)
COMMANDS = (
    "loopback tx rx channel replay record usrp plan simulate optimize study sense bench doctor"
)


def _signature(name, function):
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):  # pybind11 gives none
        return
    named = [p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    yield f"{name} needs {' '.join(p.name for p in named if p.default is p.empty)}".strip()
    for place, each in enumerate(named):
        yield f"{name} takes {each.name}" + f" at {place}" * (each.kind != each.KEYWORD_ONLY)


def python():
    names = {name: getattr(zakotfs, name) for name in zakotfs.__all__}
    names |= {f"nr.{name}": getattr(zakotfs.nr, name) for name in zakotfs.nr.__all__}
    for name, value in names.items():
        yield name
        yield from _signature(name, value)
        ours = [c for c in getattr(value, "__mro__", ()) if "zakotfs" in c.__module__]
        for member in {m for c in ours for m in (*vars(c), *vars(c).get("__annotations__", ()))}:
            if not member.startswith("_"):
                yield f"{name}.{member}"
                if inspect.isfunction(method := getattr(value, member, None)):
                    yield from _signature(f"{name}.{member}", method)
    for described in (zakotfs.Link(), zakotfs.Channel(zakotfs.Link())):
        for key, value in described.to_dict().items():
            yield f"{type(described).__name__} has {key} = {value}"


def _zakotfs(words, folder=None):
    done = subprocess.run(["zakotfs", *words.split()], cwd=folder, capture_output=True, text=True)
    assert done.stdout, f"{words}: {done.stderr}"
    return done.stdout


def flags():
    for command in COMMANDS.split():
        listed = re.findall(r"^  (--.*?)(?:  |$)", _zakotfs(f"{command} --help"), re.M)
        yield from (f"{command} {flag}" for flag in re.findall(r"--[\w-]+", " ".join(listed)))


def _paths(value, path):
    if isinstance(value, list):
        for item in value:
            yield from _paths(item, f"{path}[]")
    elif isinstance(value, dict):
        for key, item in value.items():
            yield f"{path}.{key}"
            # The Python list holds the keys of these two.
            yield from () if key in ("link", "channel") else _paths(item, f"{path}.{key}")


def keys():
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "in.bin").write_bytes(bytes(range(200)))
        Path(folder, "users.yml").write_text("users:\n  - name: a\n  - name: b\n")
        for job in JOBS:
            name = re.sub(r" --(?!users|snr)\S+( [^-]\S*)?", "", job)
            yield from _paths(json.loads(_zakotfs(f"{job} --json", folder)), f"{name} ")


def blocks(root):
    for path in (root / "grc").glob("*.block.yml"):
        block = yaml.safe_load(path.read_text())
        yield block["id"]
        for parameter in block.get("parameters", ()):
            yield f"{block['id']} parameter {parameter['id']}"
        for side in ("inputs", "outputs"):
            for place, port in enumerate(block.get(side, ())):
                yield f"{block['id']} {side} {port.get('id', place)} {port.get('domain', 'stream')}"


def headers(root):
    for path in (root / "include").rglob("*.h"):
        code = re.sub(r"//.*|#.*", "", path.read_text())
        names = re.findall(r"(?:class|struct|enum class) (?:ZAKOTFS_API )?(\w+)|(\w+) ?[(=;]", code)
        yield from (f"{path.relative_to(root)} {''.join(name)}" for name in names)


def listing(kind, root):
    arguments = (root,) if kind in (blocks, headers) else ()
    return {f"{kind.__name__}: {line}" for line in kind(*arguments)}


KINDS = (python, flags, keys, blocks, headers)

if __name__ == "__main__":
    print(*sorted(line for kind in KINDS for line in listing(kind, Path.cwd())), sep="\n")
