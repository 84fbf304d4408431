"""What a stage is given and must return, in the simulator, the NumPy receiver and the blocks."""

import math

import numpy as np
import pytest
from gnuradio import zakotfs
from gnuradio.zakotfs._native import native

from support.stages import FlatEstimator, OneTap, OneTapDetector, in_flowgraph, in_receive

OFDM = zakotfs.Link(waveform="ofdm", mcs=4)
QUICK = {"workers": 1, "no_bounds": True}
receivers = pytest.mark.parametrize("run", [in_receive, in_flowgraph])


def heard(link, sizes=(150,) * 3, channel="awgn", snr=20):
    sent = zakotfs.transmit(link, [bytes([n]) * size for n, size in enumerate(sizes)])
    return zakotfs.emulate(link, sent, channel, snr=snr)


def test_a_detector_on_the_true_channel_meets_the_closed_form_for_qpsk():
    result = zakotfs.simulate(OFDM, "awgn", snr=4, frames=200, detector=OneTapDetector, workers=1)
    snr = 10**0.4 * zakotfs.OfdmFrame(OFDM).data_amplitude ** 2
    expected = math.erfc(math.sqrt(snr / 2)) / 2
    assert result["bounds"]["true_channel"]["uncoded_ber"] == pytest.approx(expected, rel=0.05)
    assert result["stages"] == {"detector": "OneTapDetector"}
    assert "bound" not in result


def test_the_papers_equalizer_written_in_python_gives_the_kernels_decisions():
    link = OFDM.replace(receiver="paper", max_doppler=300)
    own, mine = zakotfs.simulate(link, snr=5, frames=200, equalizer=[None, OneTap], **QUICK)[
        "points"
    ]
    assert [own["swept"], mine["swept"]] == [{"equalizer": "builtin"}, {"equalizer": "OneTap"}]
    assert mine["uncoded_ber"] == pytest.approx(own["uncoded_ber"], rel=1e-3)
    assert own["errors"] > 10
    assert abs(mine["errors"] - own["errors"]) <= 3
    assert "stages" not in own


@receivers
def test_a_detector_gets_each_bursts_modulation_and_its_sign_matters(run):
    iq = np.concatenate([heard(OFDM.replace(mcs=mcs), [150], snr=30) for mcs in (2, 12, 20)])
    detect, orders = OneTapDetector(OFDM), []

    def inverted(frame, taps, qm):
        orders.append(qm)
        return -detect(frame, taps, qm)

    assert run(OFDM, iq, estimator=FlatEstimator, detector=inverted) == 0
    assert list(dict.fromkeys(orders)) == [2, 4, 6]
    assert run(OFDM, iq, detector=detect) == 3


@receivers
@pytest.mark.parametrize("role", ["estimator", "equalizer", "detector"])
def test_state_lasts_for_one_burst_and_frames_come_in_order(run, role):
    link, counts = OFDM.replace(threads=3), []
    inner = {"estimator": FlatEstimator, "equalizer": OneTap, "detector": OneTapDetector}[role](
        link
    )

    def stage(*arguments, state):
        state["frames"] = state.get("frames", 0) + 1
        counts.append(state["frames"])
        return inner(*arguments)

    sizes = (400, 20, 900)
    assert run(link, heard(link, sizes), **{role: stage}) == 3
    assert counts == [n + 1 for size in sizes for n in range(link.packet_frames(size))]


def test_each_simulated_frame_is_a_burst_of_its_own():
    def equalize(frame, taps, link, state):
        assert not state
        state["seen"] = True
        return OneTap(link)(frame, taps)

    assert zakotfs.simulate(OFDM, "awgn", frames=5, equalizer=equalize, **QUICK)["errors"] == 0


def test_the_true_channel_makes_a_labelled_bound_and_no_receiver_takes_it():
    def genie(frame, true_taps):
        return true_taps, frame.noise

    link = zakotfs.Link(mcs=10)
    told = zakotfs.simulate(link, snr=10, frames=100, estimator=genie, **QUICK)
    plain = zakotfs.simulate(link, snr=10, frames=100, feedback_rounds=0, workers=1)
    assert told["bound"] == "true_channel"
    assert told["uncoded_ber"] == plain["bounds"]["true_channel"]["uncoded_ber"]
    assert told["uncoded_ber"] < plain["uncoded_ber"]
    for make in (zakotfs.Receiver, zakotfs.receiver, zakotfs.pilot_acquisition):
        with pytest.raises(zakotfs.InputError, match="genie asks for true_taps"):
            make(link, estimator=genie)


class DataAided(FlatEstimator):
    """Its first pass is 35 degrees off, which only the decoder's beliefs can put right."""

    def __call__(self, frame, feedback):
        if feedback is None:
            taps, noise = self.fit(frame, self.slot.pilot)
            return taps * np.exp(0.61j), noise
        sent = self.slot.pilot.copy()
        sent[self.slot.data_mask] = self.slot.data_amplitude * feedback.means
        taps, noise = self.fit(frame, sent)
        return taps / abs(taps) * abs(self.fit(frame, self.slot.pilot)[0]), noise


@pytest.mark.parametrize("receiver", ["paper", "best"])
@pytest.mark.parametrize("others", [{}, {"equalizer": OneTap}, {"detector": OneTapDetector}])
def test_feedback_lets_an_estimator_mend_its_first_pass(receiver, others):
    def errors(rounds):
        options = {"receiver": receiver, "feedback_rounds": rounds, "mcs": 8, **others, **QUICK}
        return zakotfs.simulate(OFDM, "awgn", snr=6, frames=40, estimator=DataAided, **options)[
            "errors"
        ]

    assert errors(0) >= 30
    assert errors(8) <= 10


@receivers
def test_feedback_reaches_a_receivers_stage_and_an_error_in_it_the_caller(run):
    link = OFDM.replace(mcs=8)
    iq = heard(link, [link.packet_capacity(3)] * 8, snr=6)
    assert run(link.replace(feedback_rounds=0), iq, estimator=DataAided) <= 2
    assert run(link, iq, estimator=DataAided) >= 6

    def estimate(frame, feedback):
        assert feedback is None, "my mistake"
        return DataAided(link)(frame, None)

    with pytest.raises(AssertionError, match="my mistake"):
        run(link, iq, estimator=estimate)


@pytest.mark.parametrize("waveform", ["zak", "ofdm", "zak-over-ofdm"])
def test_in_feedback_the_builtin_estimator_is_data_aided(waveform):
    """The stage runs the built-in equalizer with no prior, so only the taps can improve."""
    link = zakotfs.Link(waveform=waveform, mcs=11, max_doppler=800)
    kernel = native.FrameStages(link.replace(feedback_rounds=0))

    def equalize(frame, taps, feedback):
        if feedback:
            implied = zakotfs.nr.soft_symbols(feedback.prior_llr, 4)[0]
            np.testing.assert_allclose(feedback.prior_means, implied, atol=1e-4)
        padded = np.zeros(link._layout.taps, complex)
        padded[: taps.size] = taps.ravel()
        return kernel.equalize(frame.grid.ravel(), frame.unfolded, padded, frame.noise)

    options = {"frames": 400, "feedback_rounds": [0, 8], **QUICK}
    without, fed = zakotfs.simulate(link, snr=10, equalizer=equalize, **options)["points"]
    assert fed["errors"] < without["errors"]


N, SHAPE = OFDM.data_symbols, (14, 48)
TAPS, SYMBOLS = np.ones(SHAPE), np.ones(N)


@pytest.mark.parametrize(
    ("role", "result", "words"),
    [
        ("estimator", TAPS, r"the pair \(taps, noise variance\), not one float64 array"),
        ("estimator", (TAPS.T, 1), r"672 taps, in a row or of shape \(14, 48\), not \(48, 14\)"),
        ("estimator", (TAPS * np.nan, 1), "finite taps, not NaN"),
        ("estimator", (TAPS, np.nan), "variances of 0 or more, not NaN"),
        ("estimator", (TAPS, [1, 2]), r"one noise variance, not \(2,\)"),
        ("equalizer", None, r"the pair \(symbols, variances\), not None"),
        ("equalizer", (SYMBOLS[1:], 1), rf"{N} symbols, not \({N - 1},\)"),
        ("equalizer", (SYMBOLS * np.inf, 1), "finite symbols, not infinity"),
        ("equalizer", ("text", 1), "symbols as numbers, not a str"),
        ("equalizer", (SYMBOLS, -SYMBOLS), "variances of 0 or more, not -1"),
        ("equalizer", (SYMBOLS, np.r_[SYMBOLS[1:], np.nan]), "variances of 0 or more, not NaN"),
        ("equalizer", (SYMBOLS, np.ones(2)), rf"{N} variances or one for all, not \(2,\)"),
        ("detector", SYMBOLS, rf"{2 * N} LLRs, in a row or of shape \({N}, 2\), not \({N},\)"),
        ("detector", np.ones((2, N)), rf"{2 * N} LLRs, .* not \(2, {N}\)"),
        ("detector", np.r_[np.ones(2 * N - 1), np.nan], "LLRs that are numbers, not NaN"),
        ("detector", np.full(2 * N, 1j), "LLRs as real numbers, not complex ones"),
        ("detector", (SYMBOLS, 1), "LLRs as numbers, not a tuple of 2"),
    ],
)
def test_a_wrong_result_gets_one_message_with_the_stage_and_what_was_expected(role, result, words):
    def mine(*_):
        return result

    with pytest.raises(zakotfs.InputError, match=f"^{role} mine must return {words}"):
        zakotfs.simulate(OFDM, frames=1, **{role: mine}, **QUICK)


@pytest.mark.parametrize(
    ("stages", "words"),
    [
        ({"equalizer": lambda frame: 0}, r"takes \(frame\); it must take \(frame, taps\)"),
        ({"estimator": lambda frame, truth: 0}, "may add link, state, feedback, true_taps"),
        ({"estimator": dict}, "has no method __call__"),
        ({"detector": 3}, "must be a function or FILE.py:FUNCTION"),
        ({"equalizer": OneTap, "detector": OneTapDetector}, "give only one"),
    ],
)
def test_a_stage_that_cannot_be_called_is_refused_before_any_frame(stages, words):
    for make in (zakotfs.Receiver, zakotfs.receiver):
        with pytest.raises(zakotfs.InputError, match=words):
            make(OFDM, **stages)


def test_a_parameter_with_a_default_of_the_users_own_is_left_alone():
    def equalize(frame, taps, state="mine", true_taps=0):
        assert (state, true_taps) == ("mine", 0)
        return OneTap(OFDM)(frame, taps)

    assert in_receive(OFDM, heard(OFDM), equalizer=equalize) == 3


def test_a_receiver_whose_stage_raised_takes_nothing_more():
    receiver = zakotfs.Receiver(OFDM, equalizer=lambda frame, taps: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        receiver.push(heard(OFDM))
    with pytest.raises(zakotfs.InputError, match="has failed"):
        receiver.finish()


def test_a_search_builds_a_class_for_each_link_that_it_tries():
    links = set()

    class Noting(OneTapDetector):
        def __init__(self, link):
            super().__init__(link)
            links.add(link.dmrs_symbols)

    options = {"waveform": "ofdm", "receiver": "paper", "scs": "15k", "dmrs_boost": 0, "mcs": 4}
    result = zakotfs.optimize(channel="awgn", frames=50, detector=Noting, **options, **QUICK)
    assert result["stages"] == {"detector": "Noting"}
    assert result["se"] > 0
    assert len(links) > 1


def test_each_user_of_a_band_gets_the_stage_for_its_own_link():
    users = zakotfs.Users([{"waveform": "ofdm", "prbs": prbs, "mcs": 4} for prbs in (2, 3)])
    payloads = {user.name: [b"hello"] for user in users}
    iq = zakotfs.transmit_users(users, payloads)

    def inverted(frame, taps, qm, link):
        return -OneTapDetector(link)(frame, taps, qm)

    for detector, packets in ((OneTapDetector, 1), (inverted, 0)):
        received = zakotfs.receive_users(users, iq, detector=detector)
        assert [len(listed) for listed in received.values()] == [packets] * 2
        options = {"channel": "awgn", "snr": 20, "frames": 4, "detector": detector, **QUICK}
        result = zakotfs.simulate_users(users, **options)
        assert result["bler"] == 1 - packets
        assert "detector" in result["stages"]


def test_optimize_stops_at_a_stage_that_fails_on_one_candidate():
    def equalizer(frame, taps, link):
        value = np.nan if link.allocation == 4 else 1
        return np.full(link.data_symbols, value), 1.0

    options = {"doppler_period": "12k", "pulse": "gauss-sinc", "pdr": -5, "mcs": 4}
    with pytest.raises(zakotfs.InputError, match="finite symbols"):
        zakotfs.optimize(channel="awgn", frames=20, equalizer=equalizer, **options, **QUICK)


def test_a_stage_that_exits_is_named():
    def leaving(frame, taps):
        raise SystemExit(0)

    with pytest.raises(zakotfs.InputError, match="equalizer leaving called exit"):
        zakotfs.simulate(frames=2, equalizer=leaving, **QUICK)


def test_an_equalizer_is_not_taken_for_a_detector():
    with pytest.raises(zakotfs.InputError, match=r"it must take \(frame, taps, qm\)"):
        zakotfs.simulate(frames=2, detector=lambda frame, taps, link: 0, **QUICK)


def test_a_stage_beside_the_built_in_receivers_feedback_is_warned_of(recwarn):
    options = {"waveform": "ofdm", "frames": 2, "detector": [None, OneTapDetector], **QUICK}
    zakotfs.simulate(**options, feedback_rounds=0)
    assert not recwarn
    with pytest.warns(zakotfs.LinkWarning, match="--feedback-rounds 0 compares"):
        zakotfs.simulate(**options)
