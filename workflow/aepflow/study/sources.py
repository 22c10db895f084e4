"""Which file is which subject, session, task and run."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path

from aepflow.bids.find import Dataset
from aepflow.errors import listing, suggest
from aepflow.labels import bids_label, natural_key, subject_label
from aepflow.readers.settings import Source
from aepflow.study.layout import Unit
from aepflow.study.pattern import match_files

ONLY_SUBJECT = "01"


@dataclass(frozen=True)
class SourceFile:
    path: Path
    unit: Unit
    size_bytes: int
    run: str | None = None
    """The BIDS run number."""
    condition: str | None = None
    fields: dict[str, str] = field(default_factory=dict)
    """As they are written in the file's name."""
    sidecars: dict[str, list[str]] | None = None
    """Only for a recording in an existing BIDS dataset, which is not converted."""

    @property
    def name(self) -> str:
        """The BIDS name, without suffix."""
        if self.sidecars is not None:
            return self.path.stem.removesuffix("_eeg")
        spelled = (self.condition or "").replace(".", "p").replace("+", "plus")
        acquisition = bids_label("minus" + spelled[1:] if spelled.startswith("-") else spelled)
        parts = {"acq": acquisition, "run": self.run}
        return self.unit.name + "".join(f"_{key}-{value}" for key, value in parts.items() if value)


@dataclass(frozen=True)
class Found:
    files: list[SourceFile]
    near: list[Path] = field(default_factory=list)


def find_sources(task: str, source: Source, root: Path, run_numbers: dict[str, int]) -> Found:
    """Raises ValueError with cause and remedy.

    ``run_numbers`` holds the numbers given earlier to runs that have a name, and gains the new
    ones, so that adding or removing a run never renames the others in rawbids/.
    """
    if source.bids is not None:
        found = Found(_from_bids(task, source, root))
    elif source.files is not None:
        found = _from_pattern(task, source.files, root, run_numbers)
    else:
        raise ValueError("say where the recordings are, with files or bids")
    owners: dict[str, Path] = {}
    for file in found.files:
        # Without case, as some file systems are.
        if (other := owners.setdefault(file.name.lower(), file.path)) != file.path:
            raise ValueError(
                f"{other} and {file.path} would both be {file.name}. If both belong to the study, "
                "tell them apart with {run}, {session} or {condition}; if not, narrow the pattern"
            )
    return found


def _from_pattern(task: str, pattern: str, root: Path, run_numbers: dict[str, int]) -> Found:
    matches = match_files(pattern, root)
    if not matches.found:
        near = f" These come close: {listing(matches.near, 5)}." if matches.near else ""
        raise ValueError(
            f"no file matches {pattern}.{near} The pattern is relative to {root.resolve()}; "
            "correct it, or put the recordings there"
        )
    files = []
    for path, fields in matches.found.items():
        subject = subject_label(fields.get("subject", ONLY_SUBJECT))
        session = (
            bids_label(fields["session"].removeprefix("ses-")) if "session" in fields else None
        )
        if not subject or session == "":
            raise ValueError(f"{path} gives a label without letters or digits. Rename the file")
        unit = Unit(subject, session, task)
        files.append(
            SourceFile(path, unit, matches.sizes[path], None, fields.get("condition"), fields)
        )
    files.sort(
        key=lambda f: [
            natural_key(f.fields.get(k, "")) for k in ("subject", "session", "run", "condition")
        ]
    )
    refuse_collisions(files)
    _number_named_runs(files, run_numbers)
    return Found([_numbered(file, run_numbers) for file in files], matches.near)


def refuse_collisions(files: Iterable[SourceFile]) -> None:
    """P_01 and P-01 may be two people, and would share a label."""
    spelled: dict[str, SourceFile] = {}
    for file in files:
        other = spelled.setdefault(file.unit.subject.lower(), file)
        if other.fields.get("subject") != file.fields.get("subject"):
            raise ValueError(
                f"{other.path} and {file.path} name different subjects that would both be "
                f"sub-{file.unit.subject}. Rename one"
            )


def _run_key(file: SourceFile) -> str:
    return f"{file.unit.name}/{file.condition or ''}/{file.fields['run']}"


def _is_number(text: str) -> bool:
    return text.isascii() and text.isdigit()


def _number_named_runs(files: list[SourceFile], run_numbers: dict[str, int]) -> None:
    """Give each named run the next number that its subject has never used."""
    used: dict[str, list[int]] = defaultdict(list)
    with_runs = [file for file in files if "run" in file.fields]
    for key, number in run_numbers.items():
        used[key.rpartition("/")[0]].append(number)
    for file in with_runs:
        if _is_number(file.fields["run"]):
            used[_run_key(file).rpartition("/")[0]].append(int(file.fields["run"]))
    for file in with_runs:
        if not _is_number(file.fields["run"]) and (key := _run_key(file)) not in run_numbers:
            taken = used[key.rpartition("/")[0]]
            run_numbers[key] = max(taken, default=0) + 1
            taken.append(run_numbers[key])


def _numbered(file: SourceFile, run_numbers: dict[str, int]) -> SourceFile:
    if "run" not in file.fields:
        return file
    run = file.fields["run"]
    return replace(file, run=run if _is_number(run) else f"{run_numbers[_run_key(file)]:02}")


def _from_bids(task: str, source: Source, root: Path) -> list[SourceFile]:
    assert source.bids is not None
    folder = Path(source.bids).expanduser()
    everything = list(Dataset(folder, root).recordings())
    if not everything:
        raise ValueError(
            f"{root / folder} holds no BIDS EEG recording. Name the folder above the sub-* ones"
        )
    wanted = source.bids_task or task
    files = []
    for file in everything:
        if file.entities.get("task") == wanted:
            unit = Unit(bids_label(file.entities["sub"]), file.entities.get("ses"), task)
            companions = {
                file.path.with_suffix(suffix) for suffix in (file.path.suffix, ".eeg", ".fdt")
            }
            size = sum(
                (root / path).stat().st_size for path in companions if (root / path).exists()
            )
            files.append(SourceFile(file.path, unit, size, sidecars=file.sidecars))
    if not files:
        tasks = sorted({file.entities.get("task", "") for file in everything})
        raise ValueError(
            f"{folder} has no task '{wanted}'. Set source.bids_task. {suggest(wanted, tasks)}"
        )
    return sorted(files, key=lambda file: natural_key(file.name))
