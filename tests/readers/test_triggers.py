import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from aepflow.model.recording import Event
from aepflow.readers.parts.triggers import biosemi_events, channel_events, digital_events, merged


def pairs(events):
    return [(event.sample, int(event.code)) for event in events]


@pytest.mark.parametrize(
    ("codes", "expected"),
    [
        ([0, 5, 5, 2, 2, 0], [(1, 5), (3, 2)]),
        ([0, 4, 5, 5, 0], [(2, 5)]),
        ([0, 5, 5, 4, 0], [(1, 5)]),
        ([0, 5, 5, 7, 2, 2, 0], [(1, 5), (4, 2)]),
        ([0, 5, 5, 4, 5, 5, 0], [(1, 5)]),
        ([0, 5, 5, 0, 5, 5, 0], [(1, 5), (4, 5)]),
        ([0, 4, 0, 5, 5, 0], [(1, 4), (3, 5)]),
        ([0, 1, 2, 0, -1], [(1, 1), (2, 2), (4, -1)]),
        ([1, 0, 0, 2, 0], [(0, 1), (3, 2)]),
        ([3, 3, 0, 3, 3], [(3, 3)]),
        ([0, np.nan, 0.9999, 1.0001, np.inf], [(2, 1)]),
        ([], []),
    ],
)
def test_steps_and_glitches_wherever_a_chunk_ends(codes, expected):
    for border in range(len(codes) + 1):
        assert pairs(digital_events(np.split(np.array(codes), [border]))) == expected


@given(
    st.lists(st.tuples(st.integers(1, 255), st.integers(2, 5), st.integers(2, 6)), max_size=12),
    st.integers(1, 9),
    st.sampled_from([0, 0xFF00, 0xFC00]),
    st.randoms(),
)
def test_status_gives_the_codes_that_were_sent(trials, chunk_length, unused, random):
    codes, expected = [0] * 3, []
    for code, width, pause in trials:
        codes.append(code & random.getrandbits(8) if code != 255 else 0)
        if codes[-1] == code:
            codes[-1] = 0
        expected.append((len(codes), code))
        codes += [code] * width + [0] * pause
    status = np.array([code | unused | random.randint(-128, 127) << 16 for code in codes])
    chunks = np.split(status, range(chunk_length, len(status), chunk_length))
    assert pairs(biosemi_events(chunks, None, [])) == expected


def status(idle, *stretches):
    values = np.full(1000, idle)
    for start, stop, value in stretches:
        values[start:stop] = value
    return [values]


def test_unconnected_low_lines_are_left_out_in_the_open():
    warnings, chunks = [], status(0xFFF0, (100, 105, 0xFFF1))
    assert pairs(biosemi_events(chunks, None, warnings)) == [(100, 1)]
    assert "lines 5, 6, 7, 8, 9" in warnings[0]
    assert pairs(biosemi_events(chunks, 255, [])) == [(100, 241), (105, 240)]


def test_a_button_that_pulls_its_line_low_changes_no_code():
    chunks = status(0xFF00, (100, 105, 0xFF01), (200, 230, 0xFE00), (210, 215, 0xFE01))
    assert pairs(biosemi_events(chunks, None, [])) == [(100, 1), (210, 1)]


def test_lines_that_go_high_part_way_change_no_code():
    chunks = status(0, (100, 105, 1), (500, 1000, 0xFF00), (600, 605, 0xFF01))
    assert pairs(biosemi_events(chunks, None, [])) == [(100, 1), (600, 1)]


def test_wide_codes_and_codes_held_nearly_throughout_are_kept():
    assert pairs(biosemi_events(status(0, (9, 12, 513)), None, [])) == [(9, 513)]
    assert pairs(biosemi_events(status(3, (0, 5, 0), (50, 60, 2)), None, [])) == [
        (5, 3),
        (50, 2),
        (60, 3),
    ]


def test_a_flickering_line_is_reported_and_can_be_masked():
    warnings, chunks = [], [status(0, (100, 105, 1))[0] | np.arange(1000) % 2 << 12]
    assert biosemi_events(chunks, None, warnings) == []
    assert "source.trigger_mask" in warnings[0]
    assert pairs(biosemi_events(chunks, 255, [])) == [(100, 1)]


def test_an_analog_channel_has_no_codes_and_is_not_read_to_its_end():
    noise = np.random.default_rng(0).normal(0, 30, 1000)
    chunks = iter([np.zeros(1000), noise, noise])
    assert channel_events(chunks) == []
    assert len(list(chunks)) == 1


def test_codes_of_several_channels_stay_apart_and_copies_count_once():
    one = [Event(5, "1")]
    assert merged(one, {"Trigger": one}) == one
    codes = [event.code for event in merged([], {"Status": one, "Trig2": one, "Trig3": []})]
    assert codes == ["1", "Trig2:1"]
