import contextlib
from pathlib import Path

import numpy as np
import pytest
from gnuradio import blocks, gr
from gnuradio.zakotfs import Channel, InputError, Link, LinkWarning, channel_emulator, emulate
from gnuradio.zakotfs._channel.path_file import write_path_file
from hypothesis import given
from hypothesis import strategies as st

from support import command

STORED = Path(__file__).resolve().parents[1] / "stored"
LINK = Link()
WANTED = [(1 / np.sqrt(1.1), 0, 1200), (1j * np.sqrt(0.1 / 1.1), 1.5e-6, -250.5)]
SPELLINGS = {
    "clean.csv": "delay,doppler,gain_db,phase\n0,1200,0,0\n1.5e-6,-250.5,-10,90\n",
    "excel.csv": "\ufeffsep=;\r\nMine;;;\r\n\r\nDelay (µs);Doppler [Hz];Gain (dB);Phase (°);\r\n"
    "0;1200;0;;\r\n1,5;-250,5;-10;90;\r\n;;;;\r\n",
    "units.csv": '"GAIN_DB", "Delay", doppler, phase\n3 dB, 0, 1.2kHz, 0\n−7,1500 NS,-250.5 Hz,90°',
    "unit-row.tsv": "delay\tdoppler\tpower\tphase\n"
    "us\tkHz\tdB\tdeg\n0\t1.2\t0\n1.5\t-.2505\t-10\t90",
    "pandas.csv": ",delay_ns,doppler_hz,power_db,phase_rad\n0,0,1200,0,0\n"
    f"1,1500,-250.5,-10,{np.pi / 2}",
    "savetxt.txt": "# the delay of each path\n# delay doppler gain_db phase\n0 1200 0 0\n"
    "1.5 us  -250.5   -10 90 # echo\n",
    "bare.csv": "# mine\n0,1200,0\n1.5us,-250.5,-10,90\n",
    "list.json": '[{"delay": 0, "doppler": 1200},'
    '{"Delay": "1.5us", "doppler": -250.5, "gain-dB": -10, "phase": 90}]',
    "relative.yml": "Paths:\n- {delay: -1.5us, doppler: 1.2 kHz, gain_db: 10}\n"
    "- delay: 0\n  doppler: -250.5\n  phase: 90\n",
}


def paths_in(folder, name, text, **options):
    (folder / name).write_bytes(text.encode())
    return Channel(LINK, str(folder / name), **options).paths()


@pytest.mark.parametrize("name", SPELLINGS)
@pytest.mark.parametrize("named", [True, False])
def test_every_spelling_reads_alike(tmp_path, name, named):
    paths = paths_in(tmp_path, name if named else "paths", SPELLINGS[name])
    np.testing.assert_allclose(paths, WANTED, atol=1e-12)


@pytest.mark.parametrize("name", ["a.csv", "a.json", "a.yaml", "a"])
def test_written_paths_read_back(tmp_path, name):
    write_path_file(WANTED, tmp_path / name, fading="rayleigh")
    channel = Channel(LINK, tmp_path / name)
    assert channel.fading == "rayleigh"
    np.testing.assert_allclose(channel.replace(fading="none").paths(), WANTED, atol=1e-12)


def test_the_stored_version_1_file_still_reads():
    np.testing.assert_allclose(Channel(LINK, STORED / "paths-v1.csv").paths(3), WANTED, atol=1e-12)


def test_rayleigh_fading_keeps_mean_powers_delays_and_dopplers():
    config = Channel(LINK, WANTED, fading="rayleigh")._native_config(1)
    draws = np.array([config.draw(n) for n in range(5000)])
    powers = abs(draws[:, :, 0]) ** 2
    np.testing.assert_allclose([powers.mean(0), powers.std(0)], [[1 / 1.1, 0.1 / 1.1]] * 2, 0.06)
    np.testing.assert_allclose(draws[-1, :, 1:], np.array(WANTED)[:, 1:])


def test_given_spreads_stretch_the_paths():
    paths = Channel(LINK, WANTED, channel_delay_spread="3us", channel_doppler=600).paths()
    np.testing.assert_allclose(paths, np.array(WANTED) * [1, 2, 0.5], atol=1e-12)


REFUSALS = {
    "line 1: unknown path key 'dopler'.*'doppler'": "delay,dopler,gain_db\n0,0,0",
    "line 1: unknown path key 'dealy'.*'delay'": "dealy,doppler,gain_db\n0,0,0",
    "path 1: unknown path key 'gian_db'.*'gain_db'": '[{"delay": 0, "gian_db": 0}]',
    "unknown key 'fadeing'.*'fading'": "fadeing: none\npaths: []",
    "'delay' is given twice": "delay,delay_us\n0,0",
    "needs a delay": "doppler,gain_db\n0,0",
    "line 3: delay 1.09 .* in seconds": "delay\n0\n1.09",
    "line 2: doppler has no value": "delay,doppler,gain_db\n0,,3",
    "line 2: there are 4 values for 3 columns": "delay,doppler,gain_db\n0,1,200,3",
    "'1,200' has a comma": "delay;doppler\n0;1,200",
    "'0,5' has a comma": "delay;doppler\n0;0,5\n0;1.200",
    "line 2: delay '#DIV/0!'": "delay,doppler\n#DIV/0!,5\n0,0",
    "'nan' is not a number": "delay,doppler\n0,nan",
    "version 2 of zakotfs-paths": "# version: 2\nnew\n1",
    "there are 0 paths": "delay,doppler",
    "there are 1,025 paths": "delay\n" + "0\n" * 1025,
    "no line names the columns": "a,b,c\n1,2,3",
}


@pytest.mark.parametrize("message", REFUSALS)
def test_a_bad_file_is_named_with_its_fault(tmp_path, message):
    with pytest.raises(InputError, match=f"path file .*bad: .*{message}"):
        paths_in(tmp_path, "bad", REFUSALS[message])


@given(st.sampled_from(list(SPELLINGS)), st.integers(0, 90), st.integers(0, 9), st.text())
def test_a_damaged_file_is_read_or_refused(tmp_path, name, place, lost, noise):
    text = SPELLINGS[name][:place] + noise + SPELLINGS[name][place + lost :]
    with contextlib.suppress(InputError):
        paths = paths_in(tmp_path, name, text)
        assert sum(abs(gain) ** 2 for gain, _, _ in paths) == pytest.approx(1)


def table_paths(folder, text, **options):
    (folder / "x.csv").write_text(text, encoding="utf-8")
    return Channel(Link(), folder / "x.csv", **options).paths()


@pytest.mark.parametrize(
    ("table", "doubt", "count"),
    [
        ("delay_us,doppler,gain\n0,0,1\n1.5,300,0.3\n3,-500,0.1\n", "read as dB", 3),
        ("delay_us,power\n0,0.7\n1.5,0.3\n", "read as dB", 2),
        ("0,0,1\n1e-6,50,-0.4\n", "read as dB", 2),
        ("delay_us,phase\n0,0\n1,1.57\n2,-3.14\n", "phase_rad", 3),
        ("name,delay_us,gain_db\ndirect,0,0\nwall,1.5,-8.5\nTotal,1.5,-8.5\n", "'Total'", 2),
        ("delay_us,gain_db,notes\n0,0,\n1.5,-8,\n0.75,-4,Average:\n", "'Average:'", 2),
        ("delay_us,gain_db\n0,0\n1.5,-8\nTotal power (dB),0.6\n", "Total power", 2),
        ("name,delay_us,gain_db\na,0,0\nb,1,-3\nTotal received power,1,1.8\n", "'Total rec", 2),
        ("delay_us,gain_db\n0,0\n1,-3\n2,-8\n3,-11\n", "the total of those above", 4),
    ],
)
def test_a_doubtful_table_is_not_guessed_at_in_silence(tmp_path, table, doubt, count):
    with pytest.warns(LinkWarning, match=doubt):
        assert len(table_paths(tmp_path, table)) == count


def test_a_note_may_run_over_several_lines(tmp_path):
    table = 'delay_us,notes,gain_db\n0,"direct,\nby the ""gate""\n",0\n1,5" wall,-20\n'
    first, second = table_paths(tmp_path, table)
    assert second[0] / first[0] == pytest.approx(0.1)
    with pytest.raises(InputError, match="never closed"):
        table_paths(tmp_path, 'delay_us,notes\n0,"direct\n1,wall\n')


def test_listed_paths_raise_the_same_doubts():
    listed = [{"delay": 0, "gain": 1}, {"delay": 1e-6, "gain": 0.3}, {"name": "sum", "delay": 0}]
    with pytest.warns(LinkWarning) as caught:
        assert len(Channel(Link(), listed).paths()) == 2
    assert ["summary" in str(each.message) for each in caught] == [True, False]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("heading", "values", "ratio"),
    [
        ("amplitude", (2, -0.6), -0.3),
        ("Gain (linear)", (1, 0.3), 0.3),
        ("power_linear", (1, 0.09), 0.3),
        ("gain", (0, -20), 0.1),
        ("gain", ("1 dB", "21 dB"), 10),
        ("Magnitude (dB)", (0, 20), 10),
    ],
)
def test_a_gain_with_a_plain_meaning_is_read_without_a_word(tmp_path, heading, values, ratio):
    table = "name,delay_us,{}\nmain,0,{}\nmax range,1,{}\n".format(heading, *values)
    first, second = table_paths(tmp_path, table)
    assert second[0] / first[0] == pytest.approx(ratio)


def test_a_delay_profile_draws_its_doppler_shifts_as_a_named_one_does():
    delays, powers = (0, 0.31, 0.71, 1.09, 1.73, 2.51), (0, -1, -9, -10, -15, -20)
    listed = [{"delay": 1e-6 * d, "gain_db": p} for d, p in zip(delays, powers, strict=True)]
    options = {"channel_delay_spread": 2.51e-6, "channel_doppler": 2e3, "fading": "rayleigh"}
    own, named = (Channel(Link(), model, **options) for model in (listed, "veh-a"))
    for draw in range(5):
        np.testing.assert_allclose(own.paths(draw), named.paths(draw), rtol=1e-9)
    assert [path[2] for path in Channel(Link(), listed).paths()] == [0] * 6


def test_the_drawn_shift_reaches_the_samples_of_the_emulator_and_the_block():
    link, profile, tone = Link(), [{"delay": 0}], np.ones(4000, np.complex64)
    ((_, _, shift),) = Channel(link, profile, channel_doppler=2e3).paths()
    block = channel_emulator(link, profile, snr="off")
    block.set_doppler(2e3)
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(blocks.vector_source_c(tone), block, sink)
    graph.run()
    assert abs(shift) > 0
    for heard in (emulate(link, tone, profile, snr="off", channel_doppler=2e3), sink.data()):
        turn = np.angle(heard[2100] / heard[2000])
        assert turn / (2 * np.pi * 100) * link.sample_rate == pytest.approx(shift, abs=1)


def test_the_drawn_shifts_reach_the_simulator(tmp_path):
    (tmp_path / "x.csv").write_text("# fading: rayleigh\ndelay_ns,gain_db\n0,0\n400,-2\n2000,-9\n")
    link = ("--waveform", "ofdm", "--receiver", "paper", "--frames", 300, "--workers", 1)
    swept = ("--channel", tmp_path / "x.csv", "--channel-doppler", "0,2k")
    still, moving = command.report("simulate", *link, *swept)["points"]
    assert moving["errors"] > 2 * still["errors"]
