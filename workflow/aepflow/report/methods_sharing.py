"""Steps that a task has in common with an earlier one are referred to, and not told again."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher

from aepflow.report.wording import listed


@dataclass(frozen=True)
class Step:
    topic: str
    """Completes "Task b had the same ... as task a"."""
    sentences: list[str]
    in_parts: bool = False
    """Whether a sentence much like another task's can be read as taking its place."""


Paragraphs = Sequence[Sequence[Step]]


@dataclass(frozen=True)
class _Loan:
    task: str
    shared: list[str]
    lacking: list[str]
    """What the lender says that does not hold of the borrower."""


def told_once(tasks: Mapping[str, Paragraphs]) -> dict[str, list[str]]:
    """Each task's paragraphs. A sentence that a borrower lacks says so where it stands."""
    steps = {label: {s.topic: s for each in own for s in each} for label, own in tasks.items()}
    loans: dict[str, dict[str, _Loan]] = {}
    exempt: dict[tuple[str, str], list[str]] = {}
    for label, own in steps.items():
        # The most alike comes first, so that a task refers to few others.
        lenders = sorted(loans, key=lambda t: -sum(s in steps[t].values() for s in own.values()))
        loans[label] = {}
        for topic, step in own.items():
            offers = (_loan(step, t, steps[t][topic]) for t in lenders if topic in steps[t])
            if loan := max(filter(None, offers), key=_worth, default=None):
                loans[label][topic] = loan
                for text in loan.lacking:
                    exempt.setdefault((topic, text), []).append(label)
    told = {}
    for label, paragraphs in tasks.items():
        twin = next(other for other in tasks if steps[other] == steps[label])
        same = f"All that is said of task {twin} holds for task {label} as well."
        told[label] = _told(label, paragraphs, loans[label], exempt) if twin == label else [same]
    return told


def _loan(step: Step, task: str, other: Step) -> _Loan | None:
    shared = [text for text in step.sentences if text in other.sentences]
    own = [text for text in step.sentences if step.in_parts and text not in shared]
    lacking = []
    for text in (text for text in other.sentences if text not in shared):
        if instead := next((each for each in own if _takes_the_place(each, text)), None):
            own.remove(instead)
        else:
            lacking.append(text)
    return _Loan(task, shared, lacking) if len(shared) >= max(len(lacking), 1) else None


def _worth(loan: _Loan) -> tuple[int, int]:
    return len(loan.shared), -len(loan.lacking)


def _takes_the_place(text: str, other: str) -> bool:
    ours, theirs = text.split(), other.split()
    return ours[:3] == theirs[:3] or SequenceMatcher(None, ours, theirs).ratio() > 0.5


def _told(
    label: str,
    paragraphs: Paragraphs,
    loans: Mapping[str, _Loan],
    exempt: Mapping[tuple[str, str], list[str]],
) -> list[str]:
    whole: dict[str, list[str]] = {}
    partly: dict[str, list[str]] = {}
    texts = []
    for steps in paragraphs:
        sentences = []
        for step in steps:
            loan = loans.get(step.topic)
            own = [text for text in step.sentences if not (loan and text in loan.shared)]
            sentences += [_marked(text, exempt.get((step.topic, text), [])) for text in own]
            if loan:
                is_whole = not own and not loan.lacking
                (whole if is_whole else partly).setdefault(loan.task, []).append(step.topic)
        texts.append(" ".join(sentences))
    opening = [f"Task {label} had {_borrowed(whole)}."] * bool(whole)
    opening += [f"Except where stated, task {label} had {_borrowed(partly)}."] * bool(partly)
    return list(filter(None, [" ".join(opening), *texts]))


def _borrowed(topics: Mapping[str, list[str]]) -> str:
    parts = (f"the same {listed(own)} as task {task}" for task, own in topics.items())
    return ", and ".join(parts)


def _marked(text: str, exempt: Sequence[str]) -> str:
    tasks = f"task{'s' * (len(exempt) > 1)} {listed(exempt)}"
    return f"{text.removesuffix('.')}, though not in {tasks}." if exempt else text
