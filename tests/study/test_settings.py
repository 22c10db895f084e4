"""Wrong settings end a run with status 2, before any job, and say what to change."""

import copy

import pytest
from hypothesis import given
from hypothesis import strategies as st

from aepflow.cli import main
from aepflow.graph.plan import plan_jobs
from aepflow.measures import get_measure
from aepflow.model.errors import SettingsError
from aepflow.model.options import plain, restore
from aepflow.simulate.stimuli.wav import write_wav
from aepflow.simulate.study import load_recipe
from aepflow.study.inventory import take_inventory
from aepflow.study.presets import preset_names
from aepflow.study.settings import Study
from support import aepflow, run_jobs, small_study, write_settings


def changed(settings, key, value):
    settings = copy.deepcopy(settings)
    *parents, last = key.split(".")
    place = settings
    for parent in parents:
        place = place.setdefault(parent, {})
    place[last] = value
    return settings


def task_with(root, **task):
    source = small_study(root, ["01"])["tasks"]["tone"]["source"]
    write_settings(root, {"tasks": {"tone": {"source": source, **task}}})
    return take_inventory(root).settings.tasks["tone"]


@pytest.mark.parametrize(
    ("key", "value", "told"),
    [
        ("line_frequncy", 50, "Did you mean 'line_frequency'?"),
        ("tasks.tone.preprocess.filter.highpas_hz", 1, "Did you mean 'highpass_hz'?"),
        ("tasks.tone.measures.aera", {}, "Did you mean 'area'?"),
        ("tasks.tone.measures.area.window", [0, 1], "Did you mean 'window_ms'?"),
        ("tasks.tone.preset", "binaural-fase", "Did you mean 'binaural-phase'?"),
        ("tasks.tone.preprocess.resample_hz", "2 kHz", "resample_hz: expected a number"),
        ("tasks.tone.preprocess.resample_hz", -1, "greater than 0"),
        ("tasks.tone.preprocess.epoch_ms", [300, 0], "lower value first"),
        ("tasks.tone.preprocess.epoch_ms", [300], "two values"),
        ("tasks.tone.preprocess.epoch_ms", None, "measures need epochs"),
        ("tasks.tone.preprocess.filter", {"method": "iir"}, "'fir' or 'butterworth'"),
        ("tasks.tone.preprocess.baseline_ms", [-100, 0], "not inside the epoch"),
        ("tasks.tone.measures.area.window_ms", [0, 400], "not inside the epoch, -40 to 300 ms"),
        ("tasks.tone.measures.contrast.conditions", ["a", "bb"], "Did you mean 'b'?"),
        (
            "tasks.tone.measures",
            {
                "threshold": {},
                "peaks": {"components": {"V": {"window_ms": [5, 9], "polarity": "positive"}}},
            },
            "picks V too",
        ),
        ("tasks.tone.average.derive.d", "a * b", "not linear"),
        ("tasks.tone.events.codes.b", {"code": 1, "next": []}, "next is empty"),
        ("tasks.tone.source.files", "sourcedata/x{subject}.vhdr", "no file matches"),
        ("tasks.tone.source", None, "source: this is required"),
        ("tasks.my_task", {"source": {"files": "x"}}, "only letters and digits"),
        ("exclude", {"01": "asleep"}, "every subject is excluded"),
        ("participants", "nobody.tsv", "no such file"),
    ],
)
def test_wrong_settings(tmp_path, capsys, key, value, told):
    write_settings(tmp_path, changed(small_study(tmp_path, ["01"]), key, value))
    assert main(["run", str(tmp_path)]) == 2
    message = capsys.readouterr().err
    assert told in message
    assert str(tmp_path) in message
    assert not (tmp_path / "rawbids").exists()


def test_wrong_usage(tmp_path):
    assert "aepflow init" in aepflow("run", tmp_path, status=2).output
    small_study(tmp_path, ["01"])
    assert "--coers" in aepflow("run", tmp_path, "--coers", 2, status=2).output
    assert "no profile" in aepflow("run", tmp_path, "--profile", "slurn", status=2).output
    assert "Did you mean 'run'" in aepflow("rnu", status=2).output


@pytest.mark.parametrize(
    ("key", "value", "told"),
    [
        ("preprocess.channels", ["Cz", "P9"], "no channel 'P9', which preprocess.channels names"),
        ("events.codes", {"a": 7, "b": 8}, "'1' (12 times), '2' (12 times)"),
        ("events.analog", {"channel": "Trigger"}, "no channel 'Trigger'"),
        ("preprocess.filter", {"lowpass_hz": 200}, "Nyquist frequency of 125 Hz"),
    ],
)
def test_what_only_the_recording_shows_fails_its_job(tmp_path, key, value, told):
    write_settings(tmp_path, changed(small_study(tmp_path, ["01"]), f"tasks.tone.{key}", value))
    (why,) = [s.why for s in run_jobs(tmp_path, may_fail=True).values() if s.status == "failed"]
    assert why.startswith("sourcedata/s01.vhdr: ")
    assert told in why


def test_a_wrong_value_of_the_preset_is_named_as_such(tmp_path):
    with pytest.raises(SettingsError, match=r"This comes from the preset: .* or null\.\)$"):
        task_with(tmp_path, preset="oddball", preprocess={"epoch_ms": [-100, 298]})


def test_a_key_replaces_the_presets_and_null_switches_it_off(tmp_path):
    task = task_with(
        tmp_path,
        preset="binaural-phase",
        preprocess={"filter": {"lowpass_hz": 40}, "reject": None},
        measures={"band_power": None},
        statistics=None,
    )
    assert (task.preprocess.filter.highpass_hz, task.preprocess.filter.lowpass_hz) == (None, 40)
    assert (task.preprocess.reject, task.preprocess.resample_hz) == (None, 2048)
    assert (list(task.measures), task.statistics) == (["correlation", "area", "contrast"], [])


@pytest.mark.parametrize(
    "events", [{"codes": {"homophasic": 1, "antiphasic": 2}}, {"analog": None}]
)
def test_codes_take_the_place_of_a_presets_analog_triggers(tmp_path, events):
    found = task_with(tmp_path, preset="binaural-phase", events=events).events
    assert (found.analog, found.interaural_phase) == (None, None)
    assert found.codes == {"homophasic": "1", "antiphasic": "2"}


def test_without_a_preset_nothing_is_done_unless_asked(tmp_path):
    task_with(tmp_path)
    assert set(run_jobs(tmp_path, report=True)) == {
        "convert/sub-01_task-tone",
        "describe_dataset/rawbids",
        "list_scans/rawbids",
    }


@pytest.mark.parametrize("preset", preset_names())
def test_jobs_get_the_very_settings_that_were_validated(tmp_path, preset):
    for name, sound in load_recipe(preset).sounds.items():
        write_wav(tmp_path / name, [sound.samples(8000)[None]], 1, 8000, 16)
    task = task_with(tmp_path, preset=preset)
    for settings in (task.events, task.preprocess, task.average, *task.statistics):
        assert restore(type(settings), plain(settings)) == settings
    for name, settings in task.measures.items():
        assert restore(get_measure(name).settings, plain(settings)) == settings


def keys_of(content, prefix=""):
    for key, value in content.items():
        yield prefix + key
        if isinstance(value, dict):
            yield from keys_of(value, f"{prefix}{key}.")


ANYTHING = st.recursive(
    st.sampled_from([None, "", "a", "007", -1, 0, 2.5, 1e400, True, "{", "../*"]),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(["a", "files", "1"]), inner, max_size=2)
    ),
    max_leaves=4,
)


@given(st.data())
def test_any_value_anywhere_is_planned_or_refused(tmp_path, data):
    small_study(tmp_path, ["01"])
    task_with(tmp_path, preset="binaural-phase")
    full = plain(take_inventory(tmp_path).settings)
    assert restore(Study, full).tasks["tone"].preset == "binaural-phase"
    for _ in range(6):
        key = data.draw(st.sampled_from(list(keys_of(full))))
        write_settings(tmp_path, changed(full, key, data.draw(ANYTHING)))
        try:
            assert plan_jobs(take_inventory(tmp_path))
        except SettingsError as error:
            assert error.exit_status == 2


@pytest.mark.parametrize(("end_ms", "warned"), [(400, False), (1560, True)])
def test_epochs_that_mostly_overlap_get_a_notice(tmp_path, end_ms, warned):
    task_with(tmp_path, events={"codes": {"a": [1, 2]}}, preprocess={"epoch_ms": [-40, end_ms]})
    notices = run_jobs(tmp_path)["preprocess/sub-01_task-tone"].notes
    assert any("shares 75% of its samples" in notice for notice in notices) == warned
