"""The GRC definition builds the block that its parameters describe, and its callbacks reach it."""

import runpy
import subprocess

import pytest
import yaml
from gnuradio.zakotfs import Channel, Link

SLIDERS = "snr renew seed cfo cfo_rate clock_ppm phase_noise dc iq_gain iq_phase backoff"


def block(name, kind, **parameters):
    return {"name": name, "id": kind, "parameters": parameters, "states": {"state": "enabled"}}


@pytest.mark.parametrize("model", ["tdl-c", "file"])
def test_a_flowgraph_compiles_and_its_variables_reach_the_block(tmp_path, model):
    (tmp_path / "paths.csv").write_text("delay,doppler\n0,5\n1us,-9\n")
    settings = dict.fromkeys([*SLIDERS.split(), "doppler", "gain"], "level")
    settings |= {"delay_spread": "level * 2**-20", "signal_power": "1", "fading": "'phase'"}
    settings |= {"link": "link", "model": model, "path_file": str(tmp_path / "paths.csv")}
    graph = {
        "options": {"parameters": {"id": "graph", "generate_options": "no_gui"}, "states": {}},
        "blocks": [
            block("imports", "import", imports="from gnuradio import zakotfs"),
            block("link", "variable", value="zakotfs.Link()"),
            block("level", "variable", value="2"),
            block("source", "blocks_null_source"),
            block("emulator", "zakotfs_channel_emulator", **settings),
            block("sink", "blocks_null_sink"),
        ],
        "connections": [["source", "0", "emulator", "0"], ["emulator", "0", "sink", "0"]],
        "metadata": {"file_format": 1},
    }
    (tmp_path / "graph.grc").write_text(yaml.safe_dump(graph))
    subprocess.run(["grcc", "--output", tmp_path, tmp_path / "graph.grc"], check=True)
    top = runpy.run_path(str(tmp_path / "graph.py"))["graph"]()

    def wanted(level):
        levels = dict.fromkeys([*SLIDERS.split(), "channel_doppler", "channel_gain"], level)
        paths = tmp_path / "paths.csv" if model == "file" else model
        return Channel(Link(), paths, fading="phase", channel_delay_spread=level / 2**20, **levels)

    assert top.emulator.channel() == wanted(2)
    top.set_level(3)
    assert top.emulator.channel() == wanted(3)
