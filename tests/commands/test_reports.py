"""Reports state the band, the frames, the code rate and the spreads that were really used."""

import numpy as np
import pytest
from gnuradio import zakotfs
from gnuradio.zakotfs._cli.outcomes import _fault_rows

from support import command

QUICK = ("--frames", 2, "--no-bounds", "--workers", 1)


@pytest.mark.parametrize(
    "options", [{"mcs": 4}, {"waveform": "ofdm", "mcs": 20}, {"profile": "5mhz", "mcs": 27}]
)
@pytest.mark.parametrize("frames", [1, 3])
def test_one_byte_past_a_capacity_takes_another_frame_and_lowers_the_rate(options, frames):
    link = zakotfs.Link(**options)
    size, (qm, nominal) = link.packet_capacity(frames), zakotfs.nr.mcs(link.mcs_table, link.mcs)
    lengths = [len(zakotfs.transmit(link, [bytes(n)])) for n in (1, size, size + 1)]
    period = (lengths[2] - lengths[1]) / link.sample_rate
    assert period == pytest.approx(1e-3, rel=0.25)
    assert (lengths[1] - lengths[0]) / link.sample_rate == pytest.approx((frames - 1) * period)
    assert (link.packet_frames(size), link.packet_frames(size + 1)) == (frames, frames + 1)
    bits = 8 * size + 32
    bits += 16 if bits <= 3824 else 24  # TS 38.212, 7.2.1
    assert link.packet_code_rate(size) == pytest.approx(bits / (frames * link.data_symbols * qm))
    assert link.packet_code_rate(size + 1) < 0.99 * link.packet_code_rate(size) <= nominal


def test_a_capacity_keeps_within_a_packets_limits():
    assert zakotfs.Link().packet_capacity(10**9) == 65535
    assert zakotfs.Link(mcs_table=3, mcs=0).packet_capacity(1) == 0
    with pytest.raises(zakotfs.InputError, match="frames 0"):
        zakotfs.Link().packet_capacity(0)


def test_senders_state_the_rate_of_the_packets_that_they_sent(tmp_path):
    (tmp_path / "in").write_bytes(bytes(35))
    for words in (["tx", "in", "air.cf32"], ["loopback", "--input", "in"]):
        data = command.report(*words, "--mcs", 4, cwd=tmp_path)
        assert (data["packet_frames"], data["signal_bandwidth"]) == (2, 672e3)
        assert data["code_rate"] == pytest.approx((8 * 35 + 32 + 16) / (2 * 540 * 2))
    assert (
        "35 bytes in 2 frames at code rate 0.152"
        in command.run(*words, "--mcs", 4, cwd=tmp_path).stdout
    )


def test_the_rms_delay_spread_stands_beside_the_last_delay():
    two_paths = [(1, 0, 0), (0.5j, 5e-6, 100)]
    result = zakotfs.simulate("paper", two_paths, frames=1, no_bounds=True)
    assert result["rms_delay_spread"] == pytest.approx(5e-6 * np.sqrt(0.8 * 0.2))
    # TR 38.901 scales TDL-C so that its rms is 1 where its last delay is 8.6523.
    words = ["--channel", "tdl-c", "--channel-delay-spread", "2.59569us"]
    for job in (["simulate", *QUICK], ["loopback", "--packets", 1]):
        assert "last path at 2.596 µs, rms delay spread 300 ns" in command.run(*job, *words).stdout


def test_a_report_states_no_spread_that_the_channel_lacks():
    result = command.run("loopback", "--packets", 1, "--channel", "awgn", "--channel-doppler", 500)
    assert "Doppler" not in result.stdout
    assert "channel awgn makes no use of --channel-doppler" in result.stderr


def test_a_comparison_shows_each_band_and_warns_if_they_differ():
    words = ["simulate", "--waveform", "zak,ofdm", *QUICK]
    result = command.run(*words, "--bandwidth", "4.8M")
    assert "zak in 4.8 MHz with ofdm in 720 kHz" in result.stderr
    zak, ofdm = result.stdout.splitlines()[1:3]
    assert " MHz " in zak and " kHz " in ofdm and " 1 ms " in ofdm
    assert command.run(*words).stderr == ""


def test_a_sweep_says_why_an_se_is_zero():
    assert "SE (0 if BLER > 0.1)" in command.run("simulate", "--snr", "-10,30", *QUICK).stdout


def test_faults_that_a_radio_cannot_count_are_listed_apart():
    data = {"radio": {"rx_gain": 0, "tx_gain": 0}, "overflows": 2, "rx_peak_dbfs": None}
    data |= dict.fromkeys(("underruns", "late", "sequence_errors"))
    text = "2 overflows; unknown on this radio: underruns, late, sequence errors"
    assert _fault_rows(data) == [("faults", text)]
