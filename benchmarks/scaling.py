"""How time and memory grow with the recording, the trials, the channels and the subjects."""

from pathlib import Path

from benchmarks import workloads
from benchmarks.measuring import Cost, aepflow, by_rule, clear, print_table


def _run(study: Path) -> dict[str, Cost]:
    whole = aepflow(study, "--no-report", cold=True)
    costs = by_rule(study) | {"whole run": whole}
    clear(study)
    return costs


def _row(title: str, step: str, small: dict[str, Cost], large: dict[str, Cost]) -> list[object]:
    time, memory = (b / a for a, b in zip(small[step], large[step], strict=True))
    return [title, step, small[step], large[step], f"{time:.2f}", f"{memory:.2f}"]


def main() -> None:
    phase, clicks = _run(workloads.phase("A-one", 1)), _run(workloads.clicks("B-short", 3000))
    both = ("convert", "preprocess")
    cases = [
        ("A, 10 times the recording", both, phase, workloads.phase("A-long", 1, stretch=10)),
        ("B, 10 times the recording", both, clicks, workloads.clicks("B-long", 3000, stretch=10)),
        ("B, 10 times the trials", ["whole run"], clicks, workloads.clicks("B-trials", 30_000)),
        ("A, 10 times the subjects", ["whole run"], phase, workloads.phase("A-ten", 10)),
        (
            "B, 72 channels of which 16 are used",
            ["preprocess"],
            clicks,
            workloads.clicks("B-wide", 3000, spare=56),
        ),
    ]
    rows = []
    for title, steps, small, study in cases:
        large = _run(study)
        rows += [_row(title, step, small, large) for step in steps]
    print_table("Growth", ["Change", "Step", "Before", "After", "Time ratio", "Memory ratio"], rows)
