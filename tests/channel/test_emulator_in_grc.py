"""The GRC definition builds the block that its parameters describe, and its callbacks reach it."""

import runpy
import subprocess

import pytest
import yaml
from gnuradio.zakotfs import Channel, Link
from gnuradio.zakotfs._channel.models import MODELS

from support.command import ROOT

SLIDERS = "snr renew seed cfo cfo_rate clock_ppm phase_noise dc iq_gain iq_phase backoff"


def block(name, kind, **parameters):
    return {"name": name, "id": kind, "parameters": parameters, "states": {"state": "enabled"}}


def compiled(tmp_path, settings):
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
    return runpy.run_path(str(tmp_path / "graph.py"))["graph"]()


def test_the_block_offers_every_model():
    definition = yaml.safe_load((ROOT / "grc" / "zakotfs_channel_emulator.block.yml").read_text())
    (model,) = (each for each in definition["parameters"] if each["id"] == "model")
    assert set(model["options"]) == {*MODELS, "file"}
    assert len(model["option_labels"]) == len(model["options"])


def test_a_speed_an_rms_spread_and_a_spectrum_reach_the_block(tmp_path):
    settings = {"speed": "level", "freq": "level * 1e9", "rms_delay_spread": "level * 2**-24"}
    top = compiled(tmp_path, settings | {"model": "tdl-c", "doppler_spectrum": "'flat'"})
    top.set_level(3)
    options = {"speed": 3, "freq": 3e9, "rms_delay_spread": 3 / 2**24, "doppler_spectrum": "flat"}
    assert top.emulator.channel() == Channel(Link(), "tdl-c", **options)


@pytest.mark.parametrize("model", ["tdl-c", "file"])
def test_a_flowgraph_compiles_and_its_variables_reach_the_block(tmp_path, model):
    (tmp_path / "paths.csv").write_text("delay,doppler\n0,5\n1us,-9\n")
    settings = dict.fromkeys([*SLIDERS.split(), "doppler", "gain"], "level")
    settings |= {"delay_spread": "level * 2**-20", "signal_power": "1", "fading": "'phase'"}
    settings |= {"link": "link", "model": model, "path_file": str(tmp_path / "paths.csv")}
    top = compiled(tmp_path, settings)

    def wanted(level):
        levels = dict.fromkeys([*SLIDERS.split(), "channel_doppler", "channel_gain"], level)
        paths = tmp_path / "paths.csv" if model == "file" else model
        return Channel(Link(), paths, fading="phase", channel_delay_spread=level / 2**20, **levels)

    assert top.emulator.channel() == wanted(2)
    top.set_level(3)
    assert top.emulator.channel() == wanted(3)
