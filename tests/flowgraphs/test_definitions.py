"""The block definitions, as GNU Radio Companion's own model reads them."""

import inspect
import runpy
import subprocess
import sys
import weakref

import pmt
import pytest
import yaml
from gnuradio import blocks, gr, zakotfs
from gnuradio.grc.core.platform import Platform
from gnuradio.zakotfs._link import options
from gnuradio.zakotfs.waveforms.zak._options import PILOTS, PULSES
from mako.template import Template

from support.command import ROOT
from support.plug_ins import own_registry
from support.sockets import wait_until

FILES = sorted((ROOT / "grc").glob("*.block.yml"))
IDS = [path.name.removesuffix(".block.yml") for path in FILES]
OF_THE_LINK = [
    name
    for name, path in zip(IDS, FILES, strict=True)
    if "isinstance(link, zakotfs.Link)" in path.read_text()
]


@pytest.fixture(scope="module")
def platform():
    version = (gr.major_version(), gr.api_version(), gr.minor_version())
    newer = "install_prefix" in inspect.signature(Platform.Config).parameters
    options = {"install_prefix": gr.prefix()} if newer else {}
    made = Platform(version=gr.version(), version_parts=version, prefs=gr.prefs(), **options)
    made.build_library()
    return made


def graph_of(platform, connections=(), mode="qt_gui", **named):
    """Each keyword is a block's name, with its kind and its parameters."""
    graph = platform.make_flow_graph()
    settings = {"id": "graph", "generate_options": mode}
    graph.import_data(
        {
            "options": {"parameters": settings, "states": {}},
            "blocks": [
                {"name": name, "id": kind, "parameters": parameters, "states": {}}
                for name, (kind, parameters) in named.items()
            ],
            "connections": [connection.split() for connection in connections],
            "metadata": {"file_format": 1},
        }
    )
    graph.rewrite()
    graph.validate()
    return graph


def link_block(platform, **parameters):
    return graph_of(platform, link=("zakotfs_link", parameters)).get_block("link")


def faults(block):
    return [text for text in block.get_error_messages() if "not connected" not in text]


def test_every_public_block_has_a_definition():
    public = {name: getattr(zakotfs, name) for name in zakotfs.__all__}
    names = {name for name, value in public.items() if hasattr(value, "to_basic_block")}
    names |= {name for name, value in public.items() if _is_python_block(value)}
    assert len(names) > 15
    assert {f"zakotfs_{name}" for name in names} <= set(IDS)


def _is_python_block(value):
    bases = (gr.hier_block2, gr.basic_block, gr.sync_block)
    return isinstance(value, type) and issubclass(value, bases)


@pytest.mark.parametrize("name", IDS)
def test_a_definition_is_listed_documented_and_renders(platform, name):
    graph = graph_of(platform, link=("zakotfs_link", {}), block=(name, {}))
    block = graph.get_block("block")
    assert block.category[0] == "Zak-OTFS"
    assert len(block.documentation[""]) > 60
    compile(block.templates.render("make") + block.templates.render("var_make"), name, "exec")


@pytest.mark.parametrize("name", [name for name in OF_THE_LINK if "view" not in name])
@pytest.mark.parametrize("profile", ["paper", "5mhz"])
def test_a_definitions_ports_are_those_of_its_block(platform, name, profile):
    waveform = {"ofdm": "ofdm", "linear": "afdm"}.get(name.split("_")[1], "zak")
    link = {"profile": profile, "waveform": waveform}
    parameters = {"feedback": "True"} if name == "zakotfs_packet_decoder" else {}
    graph = graph_of(platform, link=("zakotfs_link", link), block=(name, parameters))
    defined = graph.get_block("block")
    assert faults(defined) == []
    made = graph.evaluate(defined.templates.render("make"))
    sides = (defined.sinks, made.input_signature()), (defined.sources, made.output_signature())
    for ports, signature in sides:
        streams = [port for port in ports if port.domain == "stream"]
        sizes = [signature.sizeof_stream_item(n) for n in range(signature.max_streams())]
        assert [port.item_size for port in streams] == sizes


def test_a_block_refuses_the_wrong_waveform_and_what_is_no_link(platform):
    graph = graph_of(
        platform,
        link=("zakotfs_link", {"waveform": "ofdm"}),
        modulator=("zakotfs_zak_modulator", {}),
        transmitter=("zakotfs_transmitter", {"link": "7"}),
    )
    assert "zak_modulator" in faults(graph.get_block("modulator"))[0]
    assert "isinstance(link" in faults(graph.get_block("transmitter"))[0]


def test_the_link_block_has_every_option_and_choice():
    text = (ROOT / "grc" / "zakotfs_link.block.yml").read_text()
    parameters = {each["id"]: each for each in yaml.safe_load(text)["parameters"]}
    assert parameters.pop("profile")["options"] == list(options.PROFILES)
    del parameters["plugin"], parameters["plugin_options"]
    names = {option.name for option in options.LINK_OPTIONS}
    assert parameters.keys() == names | {"own_pulse", "own_pilot"}
    choices = {"waveform": zakotfs.waveforms.names(), "receiver": options.RECEIVERS}
    for name, known in (choices | {"pulse": PULSES, "pilot": PILOTS}).items():
        assert parameters[name]["options"] == ["", *known]
    assert all(f"hide('{name}'" in each["hide"] for name, each in parameters.items())


@pytest.mark.parametrize(
    ("parameters", "shown", "hidden"),
    [
        ({}, "bandwidth allocation pdr", "prbs pilots spread_slope roll_off"),
        ({"profile": "5mhz"}, "roll_off", "scs alpha superimposed"),
        ({"own_pulse": "[0.5, 1, 0.5]"}, "own_pulse doppler_pulse", "pulse alpha"),
        ({"pilot": "interleaved"}, "pilots allocation", "spread_slope"),
        ({"pilot": "spread"}, "spread_slope pdr", "pilots allocation"),
        ({"waveform": "ofdm", "receiver": "paper"}, "prbs mcs", "grid pdr feedback_rounds"),
        ({"waveform": "zak-over-ofdm"}, "prbs grid", "pulse"),
    ],
)
def test_the_link_block_shows_only_what_applies(platform, parameters, shown, hidden):
    params = link_block(platform, **parameters).params
    assert all(params[name].hide != "all" for name in shown.split())
    assert all(params[name].hide == "all" for name in hidden.split())


@pytest.mark.parametrize(
    ("parameters", "wanted"),
    [
        ({}, {}),
        ({"profile": "5mhz", "mcs": "0", "pdr": "-8"}, {"profile": "5mhz", "mcs": 0, "pdr": -8}),
        (
            {"sample_rate": "2M", "delay_spread": "'2us'"},
            {"sample_rate": 2e6, "delay_spread": 2e-6},
        ),
        (
            {"grid": "(28, 24)", "pulse": "gauss", "pilots": "4"},
            {"grid": "28x24", "pulse": "gauss"},
        ),
        (
            {"own_pulse": "lambda x: 5.0 ** -(x * x)", "pulse": "sinc", "doppler_pulse": "'rrc'"},
            {"pulse": lambda x: 5.0 ** -(x * x), "doppler_pulse": "rrc"},
        ),
        (
            {"own_pilot": "[[1] + [0] * 11] + [[0] * 12] * 55", "alpha": "0.1"},
            {"pilot": [[1] + [0] * 11] + [[0] * 12] * 55, "alpha": 0.1},
        ),
        (
            {"waveform": "ofdm", "extended_cp": "True", "bandwidth": "1"},
            {"waveform": "ofdm", "extended_cp": True},
        ),
    ],
)
def test_the_canvas_and_the_generated_code_hold_the_same_link(platform, parameters, wanted):
    block = link_block(platform, **parameters)
    code = block.templates.render("var_make").removeprefix("self.link = link = ")
    assert block.parent.namespace["link"] == block.parent.evaluate(code) == zakotfs.Link(**wanted)


def test_a_plug_in_s_link_runs_in_a_generated_flowgraph(platform, tmp_path):
    link = {
        "plugin": str(ROOT / "examples" / "python" / "single_carrier.py"),
        "waveform": "single-carrier",
        "plugin_options": "{'pilot_spacing': 48}",
    }
    ends = {"transmitter": ("zakotfs_transmitter", {}), "receiver": ("zakotfs_receiver", {})}
    script = f"""
import runpy, time
from gnuradio import blocks
top, store = runpy.run_path({str(tmp_path / "graph.py")!r})["graph"](), blocks.message_debug()
top.msg_connect(top.receiver, "pdus", store, "store")
top.start()
top.transmitter.send(b"hello")
while not store.num_messages():
    time.sleep(0.01)
top.stop()
top.wait()
print(top.link.waveform, top.link.pilot_spacing, store.num_messages())
"""
    with own_registry():
        graph = graph_of(
            platform, ["transmitter 0 receiver 0"], "no_gui", link=("zakotfs_link", link), **ends
        )
        assert graph.is_valid()
        platform.Generator(graph, str(tmp_path)).write()
    printed = subprocess.check_output([sys.executable, "-c", script], text=True, timeout=120)
    assert printed.split()[-3:] == ["single-carrier", "48", "1"]


def test_an_impossible_link_is_an_error_on_its_block(platform):
    assert "nearest" in faults(link_block(platform, doppler_period="5e3"))[0]


def test_variables_reach_the_link_and_the_running_transmitter(platform, tmp_path):
    graph = graph_of(
        platform,
        ["transmitter 0 receiver 0"],
        "no_gui",
        link=("zakotfs_link", {"sample_rate": "rate"}),
        rate=("variable", {"value": "2e6"}),
        level=("variable", {"value": "3"}),
        transmitter=("zakotfs_transmitter", {"mcs": "level"}),
        receiver=("zakotfs_receiver", {}),
    )
    assert graph.is_valid()
    platform.Generator(graph, str(tmp_path)).write()
    top, store = runpy.run_path(str(tmp_path / "graph.py"))["graph"](), blocks.message_debug()
    top.msg_connect(top.receiver, "pdus", store, "store")
    top.start()
    for count, level in enumerate((3, 12), 1):
        top.set_level(level)
        top.transmitter.send(b"hello")
        wait_until(lambda count=count: store.num_messages() == count)
    with pytest.warns(zakotfs.LinkWarning, match="block link .* value of rate has no effect"):
        top.set_rate(3e6)
    top.stop()
    top.wait()
    assert top.link.sample_rate == 2e6
    assert [pmt.to_python(store.get_message(n))[0]["mcs"] for n in (0, 1)] == [3, 12]


@pytest.mark.parametrize("name", IDS)
def test_a_variable_in_any_parameter_reaches_a_callback(platform, name):
    """GRC's setter otherwise stores the new value, and nothing says that the block ignores it."""
    defined = yaml.safe_load((ROOT / "grc" / f"{name}.block.yml").read_text())["parameters"]
    for each in (each["id"] for each in defined if each["dtype"] not in ("enum", "gui_hint")):
        named = {"link": ("zakotfs_link", {}), "knob": ("variable", {"value": "'1'"})}
        block = graph_of(platform, **named, block=(name, {each: "knob"})).get_block("block")
        assert "knob" in " ".join(block.get_callbacks()), each


def test_grc_itself_opens_every_example_with_no_error(display):
    script = ROOT / "tests" / "support" / "open_in_grc.py"
    examples = sorted((ROOT / "examples").glob("*.grc"))
    words = [sys.executable, script, *examples]
    result = subprocess.run(words, env=display, capture_output=True, text=True, timeout=240)
    assert result.stdout.count("opened with errors: []") == len(examples), result.stdout
    assert "zakotfs" not in result.stderr.replace(str(ROOT), "")


def test_a_timed_pacer_does_not_own_its_flowgraph():
    """If it did, gr-uhd's thread would run on into the process's exit, and could crash it."""
    templates = yaml.safe_load((ROOT / "grc/zakotfs_burst_pacer.block.yml").read_text())[
        "templates"
    ]
    make = Template(templates["make"]).render(
        sample_rate=1e6, mode="timed", sink='"sink"', lead=0.5, padding=1e-4
    )
    names = {}
    exec(f"{templates['imports']}\ndef build(self):\n    self.pacer = {make}", names)
    flowgraph = type("Flowgraph", (), {})()
    names["build"](flowgraph)
    alive = weakref.ref(flowgraph)
    del flowgraph
    assert alive() is None
