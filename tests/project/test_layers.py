"""Imports and includes point one way."""

import ast
import graphlib
import re
from collections import defaultdict

from gnuradio import zakotfs

from support.command import ROOT

PACKAGE = ROOT / "python" / "zakotfs"
# Lowest first. A part that is not named here serves the jobs, as do _study and _users.
JOBS = set()
LAYERS = (
    {
        "_keywords",
        "_results",
        "_errors",
        "_columns",
        "_delay_profiles",
        "_files",
        "_units",
        "_options",
        "_option_help",
        "_text_files",
        "_doctor",
    },
    {"_native", "_stages", "_stage_packing"},
    {"waveforms"},
    {"_link", "_channel", "nr"},
    {"_blocks", "_stage_calls", "_modem"},
    {"_io"},
    JOBS,
    {"_jobs"},
    {"jobs"},
    {"_cli"},
)
CORE_ORDER = ("kernels", "nr", "channel", "waveforms", "sync", "link", "simulation")


def layer_of(part):
    return next((n for n, layer in enumerate(LAYERS) if part in layer), LAYERS.index(JOBS))


def imported_parts(path):
    """The top-level parts of the package that a file imports, wherever in the file."""
    folders = path.relative_to(PACKAGE).parent.parts
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom) and node.level == len(folders) + 1:
            names = [node.module] if node.module else [alias.name for alias in node.names]
            yield from (name.split(".")[0] for name in names if name != "__version__")


def python_edges():
    for path in PACKAGE.rglob("*.py"):
        part = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        if part != "__init__":
            yield from ((path, part, other) for other in imported_parts(path) if other != part)


def includes(*folders):
    for folder in folders:
        for path in (ROOT / folder).rglob("*"):
            if path.suffix in (".cc", ".h"):
                for name in re.findall(r'^#\s*include [<"](.*)[>"]', path.read_text(), re.M):
                    yield path.relative_to(ROOT), name


def test_no_python_imports_a_higher_layer():
    edges = list(python_edges())
    assert ("_cli", "_link") in {edge[1:] for edge in edges}
    assert [edge for edge in edges if layer_of(edge[2]) > layer_of(edge[1])] == []


def test_no_parts_import_each_other():
    graph = defaultdict(set)
    for _, part, other in python_edges():
        graph[part].add(other)
    graphlib.TopologicalSorter(graph).prepare()


def test_the_core_knows_no_scheduler_pmt_or_python():
    outside = (
        r"blocks/|pmt/|pybind11/|Python\.h|uhd/|gnuradio/(?!zakotfs/(core/|api\.h)|fft/fft\.h)"
    )
    found = includes("lib/core", "include/gnuradio/zakotfs/core")
    assert [(path, name) for path, name in found if re.match(outside, name)] == []


def test_no_folder_of_the_core_includes_a_later_one():
    def rank(path):
        folder = re.search(r"core/(\w+)/", str(path))
        return CORE_ORDER.index(folder[1]) if folder else -1

    assert [(path, name) for path, name in includes("lib/core") if rank(name) > rank(path)] == []


def test_the_library_knows_no_python_and_its_public_headers_nothing_private():
    assert [found for found in includes("lib") if re.match("pybind11/|Python", found[1])] == []
    assert [found for found in includes("include") if re.match("core/|blocks/", found[1])] == []


def modules():
    return {
        ".".join(path.relative_to(PACKAGE).with_suffix("").parts).removesuffix(".__init__"): path
        for path in PACKAGE.rglob("*.py")
    }


def test_no_module_is_in_an_import_cycle_even_inside_functions_or_for_types():
    known, graph = modules(), defaultdict(set)
    for module, path in known.items():
        package = path.relative_to(PACKAGE).parent.parts
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.level:
                home = [*package[: len(package) + 1 - node.level], *filter(None, [node.module])]
                for alias in node.names:
                    inner = ".".join([*home, alias.name])
                    graph[module].add(inner if inner in known else ".".join(home))
    assert "_link.options" in graph["_link.link"]
    graphlib.TopologicalSorter(graph).prepare()


def test_only_the_command_line_parses_flags_or_prints():
    talk = re.compile(r"import argparse|\bprint(_out)?\(")
    docstring = re.compile(r'""".*?"""', re.S)  # whose example may print
    found = {n for n, path in modules().items() if talk.search(docstring.sub("", path.read_text()))}
    assert "_cli.main" in found
    # These write a product that is named "-", or are programs of their own.
    allowed = {"_files", "_link.link_file", "_doctor.probe", "_io.captures.hdf5_child"}
    assert {name for name in found if not name.startswith("_cli.")} <= allowed


def compared_names(source):
    """Waveforms' names in a comparison or a `match`."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Compare | ast.MatchValue):
            operands = (
                [node.value] if isinstance(node, ast.MatchValue) else [node.left, *node.comparators]
            )
            for operand in operands:
                for item in getattr(operand, "elts", [operand]):
                    if isinstance(item, ast.Constant) and item.value in zakotfs.waveforms.names():
                        yield item.value


def test_no_waveforms_name_is_compared_outside_its_own_folder():
    assert list(compared_names("a = b if link.waveform in ('zak', 'x') else c != 'ofdm'")) == [
        "zak",
        "ofdm",
    ]
    found = [
        (module, name)
        for module, path in modules().items()
        for name in compared_names(path.read_text())
        if not module.startswith(f"waveforms.{name.replace('-', '_')}.")
    ]
    found += [
        (path.name, line)
        for path in (ROOT / "grc").iterdir()
        for line in re.findall(r".*(?:[!=]=|\bin) *[('\"]+(?:zak|ofdm).*", path.read_text())
    ]
    assert found == []
