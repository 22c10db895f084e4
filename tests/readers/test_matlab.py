import numpy as np
import pytest

from aepflow.model.errors import InputError
from aepflow.readers import open_recording
from aepflow.readers.settings import Matlab, Source
from readers.vendor_files import EVENTS, all_samples, as_text, coded, eeg_uv, pulses, save_mat

DATA, CODES, TIME = eeg_uv(), pulses(EVENTS, 1000), np.arange(1000) / 250


@pytest.fixture(params=["5", "7", "7.3"])
def opened(request, tmp_path_factory):
    def open_saved(variables, **settings):
        path = save_mat(tmp_path_factory.mktemp("matlab") / "a.mat", variables, request.param)
        return open_recording(path, Source(unit="uV", matlab=Matlab(**settings)))

    return open_saved


@pytest.mark.parametrize(
    "variables",
    [
        {"y": np.vstack([TIME, DATA, CODES])},
        {"y": np.vstack([TIME, DATA, CODES]).astype("f4")[:, None, :]},
        {"y": DATA.T, "trig": CODES[:, None], "fs": 250},
        {"y": np.vstack([np.arange(1000), DATA, CODES]), "SR": 250.0},
        {
            "run": {
                "eeg": DATA,
                "Trigger": CODES,
                "sample_rate": 250,
                "time": TIME,
                "note": "x" * 99,
            }
        },
    ],
)
def test_usual_layouts_need_no_settings(opened, variables):
    recording = opened(variables)
    assert (recording.sampling_hz, recording.segments) == (250, [(0, 1000)])
    np.testing.assert_array_equal(all_samples(recording), DATA)
    assert (coded(recording), recording.warnings) == (as_text(EVENTS), [])


def test_settings_name_the_variable_the_rows_and_the_rate(opened):
    variables = {"a": np.vstack([CODES, DATA]), "b": DATA, "fs": 500}
    recording = opened(variables, variable="a", eeg_rows=[4, 2], trigger_rows=[1], sampling_hz=250)
    assert recording.names == ["E1", "E2", "Row3", "Row5", "Trigger"]
    np.testing.assert_array_equal(all_samples(recording), DATA[[2, 0]])
    assert coded(recording) == as_text(EVENTS)
    assert "the file suggests 500 Hz" in recording.warnings[0]


def test_trigger_rows_keep_their_codes_apart(opened):
    recording = opened({"y": np.vstack([TIME, DATA, CODES == 1, CODES == 2])})
    assert coded(recording) == [(sample, f"Trigger{code}:1") for sample, code in EVENTS]


def test_a_jump_in_time_is_a_gap(opened):
    recording = opened({"y": np.vstack([TIME + (TIME >= 2), DATA])})
    assert (recording.sampling_hz, recording.segments) == (250, [(0, 500), (500, 1000)])


@pytest.mark.parametrize(
    ("variables", "settings", "message"),
    [
        (
            {"a": DATA, "b": DATA},
            {},
            r"a \(4 by 1000\), b \(4 by 1000\). Set source.matlab.variable",
        ),
        ({"y": DATA}, {}, "Set source.matlab.sampling_hz"),
        ({"y": np.vstack([TIME * 1000, DATA])}, {}, "Set source.matlab.sampling_hz"),
        ({"y": np.vstack([TIME, DATA]), "fs": 256}, {}, "rates 256.0, 250.0"),
        ({"eeg": DATA}, {"variable": "eg"}, "Did you mean 'eeg'"),
        ({"y": DATA, "fs": 250}, {"eeg_rows": [5]}, "row 5, and the matrix has 4 rows"),
        ({"y": DATA, "fs": 250, "c": CODES[1:]}, {"trigger_variable": "c"}, "not a vector with"),
    ],
)
def test_what_is_in_doubt_names_its_setting(opened, variables, settings, message):
    with pytest.raises(InputError, match=message):
        opened(variables, **settings)
