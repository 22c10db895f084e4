"""False alarms and power of every detection test: ``python benchmarks/error_rates.py``.

Each case is one channel of continuous noise, cut into epochs at jittered onsets and passed through
the measures as a study would. The exit status is 1 if a calibrated test leaves 3% to 7%.
"""

import argparse
import sys
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Literal, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from aepflow.measures import bootstrap, contrast, snr, steady_state
from aepflow.model.measure import Context, Result
from aepflow.model.rows import ALL_CHANNELS
from aepflow.model.trials import Array, Trials
from aepflow.preprocess.average import trials_from_array
from aepflow.preprocess.settings import Averaging

RATE_HZ, LINE_HZ, ALPHA, LIMITS = 400, 50, 0.05, (0.03, 0.07)
# As for the EFR, bin 47 is 120 Hz. 50 and 150 Hz fall midway between bins, where they leak most.
SAMPLES, JITTER_SAMPLES = 156, 8
TIMES_MS = np.arange(SAMPLES + 1) * 1000 / RATE_HZ
WAVE_MS = (100, 180)
TRIAL_COUNTS = (100, 300, 1000, 3000)
CHANNELS, FLIPS, TESTED = 25, 199, "stimulus"
PAPER_RULES = ("3.01 dB", "floor, spectrum", "floor, wave")

Weighting = Literal["none", "noise"]
Design = Literal["plain", "alternating", "derived", "averaged"]
Response = Literal["none", "wave", "tone", "tone, not locked"]
Outcomes = dict[str, list[bool]]
WEIGHTINGS: tuple[Weighting, ...] = ("none", "noise")


def _pink(f: Array) -> Array:
    return np.asarray(np.maximum(f, 1) ** -0.5)


def _high_pass(f: Array, edge_hz: float) -> Array:
    """A Butterworth filter of order 4, run forward and backward."""
    return np.asarray(f**8 / (f**8 + edge_hz**8))


class Noise(NamedTuple):
    gain: Callable[[Array], Array]
    target_bin: int
    mains: float = 0
    """Its amplitude, in SDs of the noise. The third harmonic has half as much."""


NOISES = {
    "1/f": Noise(_pink, 47),
    "1/f with mains": Noise(_pink, 55, mains=0.5),
    "high-pass": Noise(lambda f: _pink(f) * _high_pass(f, 70), 47),
    "one octave": Noise(lambda f: _high_pass(f, 85) * (1 - _high_pass(f, 170)), 47),
}
# So few cycles that the noise falls to less than half across the neighbouring bins.
STEEP = {"1/f, 16 cycles": Noise(_pink, 16)}


class Scenario(NamedTuple):
    noise: str
    n_trials: int
    weighting: Weighting = "none"
    design: Design = "plain"
    response: Response = "none"

    @property
    def background(self) -> Noise:
        return (NOISES | STEEP)[self.noise]

    @property
    def frequency_hz(self) -> float:
        return self.background.target_bin * RATE_HZ / SAMPLES

    @property
    def suffix(self) -> str:
        return ", weighted" if self.weighting == "noise" else ""


def noise_epochs(noise: Noise, n_trials: int, random: np.random.Generator) -> Array:
    """(trials, times). The level wanders slowly, and one stretch is three times as loud."""
    onsets = np.cumsum(SAMPLES + random.integers(0, JITTER_SAMPLES, n_trials))
    length = fft.next_fast_len(int(onsets[-1]) + SAMPLES + 1, real=True)
    white = random.standard_normal((length // 2 + 1, 2), np.float32).view(np.complex64)[:, 0]
    signal = fft.irfft(white * noise.gain(fft.rfftfreq(length, 1 / RATE_HZ)), length)
    progress = np.linspace(0, 1, length)
    level = np.interp(progress, np.linspace(0, 1, 9), np.exp(random.normal(0, 0.4, 9)))
    level[np.abs(progress - random.uniform()) < 0.05] *= 3
    signal *= level / signal.std()
    if noise.mains:
        line_hz = LINE_HZ + random.uniform(-0.05, 0.05)
        turns = 2 * np.pi * line_hz * np.arange(length) / RATE_HZ
        signal += noise.mains * (np.sin(turns) + np.sin(3 * turns) / 2)
    return np.asarray(sliding_window_view(signal, SAMPLES + 1)[onsets], np.float32)


def response(kind: Response, scenario: Scenario, random: np.random.Generator) -> Array:
    """(trials, 1, times), in SDs of the noise: a tone at the target frequency, or a wave."""
    shape = (scenario.n_trials, 1, 1)
    turns = 2 * np.pi * scenario.frequency_hz * TIMES_MS / 1000
    since = (TIMES_MS - np.mean(WAVE_MS)) / 8
    waves = {
        "none": 0 * TIMES_MS,
        "tone": 0.012 * np.cos(turns),
        "tone, not locked": 0.045 * np.cos(turns + random.uniform(0, 2 * np.pi, shape)),
        "wave": 0.3 * since * np.exp(-(since**2) / 2),
    }
    return np.asarray(np.ones(shape) * waves[kind], np.float32)


def make_trials(scenario: Scenario, noise: Array, random: np.random.Generator) -> Trials:
    """The condition to test is called `TESTED`."""
    count, averaging = scenario.n_trials, Averaging(scenario.weighting)
    data = noise + response(scenario.response, scenario, random)
    large = 20 * (response("tone", scenario, random) + response("wave", scenario, random))
    if scenario.design == "alternating":
        # Rejection has left more trials of one polarity.
        polarity = np.where(random.uniform(size=count) < 0.55, 1, -1)
        data += polarity[:, None, None] * large
        return trials_from_array(data, RATE_HZ, polarity=polarity, settings=averaging)
    if scenario.design == "derived":
        condition = random.choice(["left", "right", "both"], count)
        data += np.where(condition == "both", 2, 1)[:, None, None] * large
        averaging = replace(averaging, derive={TESTED: "both - (left + right)"})
        return trials_from_array(data, RATE_HZ, condition=condition, settings=averaging)
    return trials_from_array(data, RATE_HZ, settings=averaging)


def make_pair(scenario: Scenario, noise: Array, random: np.random.Generator) -> Trials:
    """Conditions a and b in blocks of five. Only a has the response, at twice the size."""
    first = np.arange(scenario.n_trials) // 5 % 2 == 0
    data = noise + 2 * first[:, None, None] * response(scenario.response, scenario, random)
    condition = np.where(first, "a", "b")
    return trials_from_array(
        data, RATE_HZ, condition=condition, settings=Averaging(scenario.weighting)
    )


def fired(result: Result, **names: str) -> Outcomes:
    """Whether each case was called a response, under the given name of each measure."""
    found: Outcomes = defaultdict(list)
    for row in result.rows:
        wanted = row.measure in names and row.condition in (TESTED, "a-b")
        if wanted and row.value is not None and row.channel != ALL_CHANNELS:
            is_p = row.measure.endswith("_p")
            found[names[row.measure]].append(row.value <= ALPHA if is_p else row.value == 1)
    return found


def run_batch(scenario: Scenario, random: np.random.Generator) -> Outcomes:
    """`CHANNELS` cases through every test that applies."""
    sweeps = 40 if scenario.design == "averaged" else 1
    sweeps_of = partial(noise_epochs, scenario.background, scenario.n_trials * sweeps, random)
    # Averaged trials are interleaved, as a clinical system's buffers are.
    shape = (sweeps, scenario.n_trials, -1)
    noise = np.stack([sweeps_of().reshape(shape).mean(axis=0) for _ in range(CHANNELS)], axis=1)
    trials = make_trials(scenario, noise, random)
    context, frequencies = Context(int(random.integers(1 << 62)), LINE_HZ), [scenario.frequency_hz]

    result = snr.compute(trials, snr.Snr(WAVE_MS, draws=FLIPS), context)
    outcomes = fired(result, response_p="response_p", snr_criterion_met="3.01 dB")
    if scenario.design == "averaged":
        return outcomes
    result = steady_state.compute(trials, steady_state.SteadyState(frequencies), context)
    outcomes |= fired(result, hotelling_p="hotelling_p", spectral_p="spectral_p")
    # An artefact at the very frequency is power, and its phases are not uniform.
    if scenario.design != "alternating":
        outcomes |= fired(result, rayleigh_p="rayleigh_p", power_p="power_p")
    for domain, settings in (
        ("spectrum", bootstrap.Bootstrap(frequencies, draws=40, floor_draws=100)),
        ("wave", bootstrap.Bootstrap(window_ms=WAVE_MS, draws=40, floor_draws=100)),
    ):
        outcomes |= fired(
            bootstrap.compute(trials, settings, context),
            bootstrap_p=f"bootstrap_p, {domain}",
            bootstrap_above_floor=f"floor, {domain}",
        )
    if scenario.design == "plain":
        compared = contrast.Contrast(("a", "b"), WAVE_MS, draws=FLIPS)
        result = contrast.compute(make_pair(scenario, noise, random), compared, context)
        outcomes |= fired(result, contrast_p="contrast_p")
    return outcomes


def pooled(batches: Iterable[Outcomes]) -> Outcomes:
    together: Outcomes = defaultdict(list)
    for batch in batches:
        for test, outcomes in batch.items():
            together[test] += outcomes
    return dict(together)


def run(scenario: Scenario, cases: int, random: np.random.Generator) -> Outcomes:
    return pooled(run_batch(scenario, random) for _ in range(-(-cases // CHANNELS)))


def false_alarms(cases: int, random: np.random.Generator) -> dict[str, Outcomes]:
    """Every noise with every number of trials, pooled by each in turn; then special designs."""
    grid = [Scenario(n, count, w) for n in NOISES for count in TRIAL_COUNTS for w in WEIGHTINGS]
    results = {scenario: run(scenario, cases // 4, random) for scenario in grid}
    groups: dict[str, list[Outcomes]] = defaultdict(list)
    for name_of in (lambda s: s.noise, lambda s: f"{s.n_trials} trials"):
        for scenario, outcomes in results.items():
            groups[name_of(scenario) + scenario.suffix] += [outcomes]
    special = {name: Scenario(name, 300) for name in STEEP} | {
        "artefact, alternating": Scenario("1/f", 300, "noise", "alternating"),
        "derived condition": Scenario("1/f", 450, "noise", "derived"),
        "2 averaged trials": Scenario("1/f", 2, design="averaged"),
        "6 averaged trials": Scenario("1/f", 6, design="averaged"),
    }
    return {name: pooled(batches) for name, batches in groups.items()} | {
        name: run(scenario, cases, random) for name, scenario in special.items()
    }


def power(cases: int, random: np.random.Generator) -> dict[str, Outcomes]:
    kinds: tuple[Response, ...] = ("wave", "tone", "tone, not locked")
    scenarios = [Scenario("1/f", 300, w, response=kind) for kind in kinds for w in WEIGHTINGS]
    return {each.response + each.suffix: run(each, cases, random) for each in scenarios}


def table(title: str, results: dict[str, Outcomes]) -> str:
    """Markdown, in percent, with the papers' rules last."""
    tests = sorted(pooled(results.values()), key=lambda test: test in PAPER_RULES)
    lines = [[title, "Cases", *tests], ["---"] * (len(tests) + 2)]
    for name, outcomes in results.items():
        rates = [f"{100 * np.mean(outcomes[t]):.1f}" if t in outcomes else "" for t in tests]
        lines.append([name, str(len(outcomes["response_p"])), *rates])
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=1200, help="per row of false alarms")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    random = np.random.default_rng(arguments.seed)
    alarms = false_alarms(arguments.cases, random)
    print(table("Noise alone", alarms), end="\n\n", flush=True)
    print(table("Response", power(arguments.cases // 3, random)))
    outside = [
        f"{test} in {name}"
        for name, outcomes in alarms.items()
        for test, calls in outcomes.items()
        if test not in PAPER_RULES and not LIMITS[0] <= np.mean(calls) <= LIMITS[1]
    ]
    if outside:
        print(f"\nOutside {LIMITS[0]:.0%} to {LIMITS[1]:.0%}: {'; '.join(outside)}")
    return bool(outside)


if __name__ == "__main__":
    sys.exit(main())
