"""The average over subjects, for each session, and what is measured on it."""

import numpy as np

from aepflow.jobs.results.cache import load_trials, save_arrays, save_trials
from aepflow.jobs.running import RunningJob
from aepflow.measures import get_measure
from aepflow.model.electrodes import find_channel
from aepflow.model.measure import Context
from aepflow.model.options import restore
from aepflow.model.rows import dictionary
from aepflow.model.trials import Array, Trials
from aepflow.preprocess.grand import GrandAverage
from aepflow.storage import fif
from aepflow.storage.tables import write_table
from aepflow.study.layout import cached


def run(job: RunningJob) -> None:
    task, units = job.settings["task"], job.units
    first = load_trials(units[0].name)
    sums = {unit.session or "": GrandAverage(first) for unit in units}
    for unit in units:
        sums[unit.session or ""].add(load_trials(unit.name))
    grands = {session: each.result() for session, each in sums.items()}
    rows = []
    meanings: dict[str, str] = {}
    for session, grand in grands.items():
        job.outputs.append(cached(job.name, f"grand-{session}.npz"))
        save_trials(job.outputs[-1], grand, np.empty(0, dtype=bool))
        for name, content in job.settings["measures"].items():
            measure = get_measure(name)
            assert measure.on_grand_average
            result = measure.on_grand_average(grand, restore(measure.settings, content), Context())
            rows += [("all", session, task, *row.explained()) for row in result.rows]
            meanings |= measure.values
    save_arrays(cached(job.name, "grand.npz"), {"sessions": list(grands)})
    if rows:
        write_table(job.layout.group(task, "grandaverage.tsv"), dictionary(meanings), rows)
    _write_fif(job, grands)


def _write_fif(job: RunningJob, grands: dict[str, Trials]) -> None:
    channels: list[str] = []
    for grand in grands.values():
        channels += [name for name in grand.channels if find_channel(name, channels) is None]
    first = next(iter(grands.values()))
    averages: dict[str, tuple[Array, int]] = {}
    for session, grand in grands.items():
        for condition, average in grand.averages.items():
            if average.n_trials:
                waves = np.full((len(channels), first.n_times), np.nan)
                for channel, wave in zip(grand.channels, average.mean_uv, strict=True):
                    waves[find_channel(channel, channels)] = wave
                name = f"ses-{session}/{condition}" if len(grands) > 1 else condition
                averages[name] = (waves, average.n_trials)
    if averages:
        bad = [name for name in channels if all(name in g.unusable for g in grands.values())]
        info = fif.Info(channels, first.sampling_hz, first.first_sample, first.n_times, bad=bad)
        fif.write_averages(job.layout.group(job.settings["task"], "ave.fif"), info, averages)
