import pytest
from gnuradio.zakotfs._receiving.sequence import SequenceGaps
from hypothesis import given
from hypothesis import strategies as st

BURST = 5000


def count(slots_and_numbers):
    warnings = []
    gaps = SequenceGaps(warnings.append)
    for slot, number in slots_and_numbers:
        gaps.note(number % 65536, slot * BURST, BURST)
    return gaps.missing, gaps.restarts, warnings


@given(st.lists(st.integers(1, 60_000), max_size=30))
def test_every_lost_burst_is_counted_across_wraps(steps):
    slots = [sum(steps[:n]) for n in range(len(steps) + 1)]
    missing, restarts, warnings = count((slot, slot) for slot in slots)
    assert (missing, restarts) == (sum(steps) - len(steps), 0)
    assert len(warnings) == min(10, sum(step > 1 for step in steps))


@pytest.mark.parametrize(
    ("first", "length"), [(0, 1), (0, 20), (0, 40_000), (0, 65_000), (300, 20), (65_500, 70)]
)
def test_a_looped_replay_has_no_gap(first, length):
    assert count((slot, first + slot % length) for slot in range(2 * length)) == (0, 1, [])


def test_a_restart_after_a_long_silence_has_no_gap():
    assert count([(0, 0), (1, 1), (500_000, 0)]) == (0, 1, [])


def test_a_loss_at_the_start_counts_only_if_the_stream_has_room_for_it():
    assert count([(3, 3), (4, 4)])[2] == ["a gap in the sequence: packets 0 to 2 are missing"]
    assert count([(0, 900), (1, 901)])[0] == 0


def test_a_stretch_cut_out_of_the_stream_is_a_gap():
    assert count([(0, 0), (1, 5000)])[0] == 4999
    assert count([(0, 65_534), (1, 2)])[0] == 3
