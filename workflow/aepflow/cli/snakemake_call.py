"""Starts Snakemake on a planned study."""

import argparse
import os
import sys
from contextlib import chdir
from dataclasses import dataclass
from pathlib import Path

from aepflow.bundle import PROFILES, SNAKEFILE
from aepflow.errors import SettingsError


@dataclass(frozen=True)
class SnakemakeCall:
    root: Path
    words: list[str]
    flags: list[str]
    """The user's own flags for Snakemake."""
    cores_for_threads: int

    @classmethod
    def from_options(cls, root: Path, options: argparse.Namespace, cores: int) -> "SnakemakeCall":
        flags = list(options.snakemake_flags)
        words = [
            "--snakefile",
            str(SNAKEFILE),
            "--rerun-triggers",
            "mtime",
            "--scheduler",
            "greedy",
        ]
        # aepflow holds its own lock, and a receipt exists only for a job that has finished.
        words += ["--keep-going", "--nolock", "--rerun-incomplete", "--drop-metadata"]
        if options.profile:
            words += ["--profile", _profile(options.profile, root)]
        elif not any(flag.startswith(("--executor", "--jobs", "-j", "-e")) for flag in flags):
            options.cores = options.cores or cores
        if options.cores:
            words += ["--cores", str(options.cores)]
        cluster = {"slurm_partition": options.partition, "slurm_account": options.account}
        if given := [f"{key}={value!r}" for key, value in cluster.items() if value]:
            if not options.profile:
                raise SettingsError(
                    None, "--partition and --account need a cluster", "Add --profile slurm."
                )
            flags = _with_values(flags, "--default-resources", given)
        if options.dry_run:
            words.append("--dry-run")
        if not {"--quiet", "-q", "--verbose"} & set(flags) and not options.profile:
            words += ["--quiet", "rules", "host"]
        call = cls(root, words, flags, 1 if options.profile else options.cores or 1)
        if flags:
            call._check_flags()
        return call

    def _check_flags(self) -> None:
        """A misspelt flag ends the run with status 2, before any result is withdrawn."""
        from snakemake.cli import get_argument_parser

        _, unknown = get_argument_parser().parse_known_args(self.flags)
        if unknown:
            cause = f"neither aepflow nor Snakemake knows {' '.join(unknown)}"
            raise SettingsError(None, cause, "See aepflow run --help.")

    def run(self) -> bool:
        """In this process, so that killing aepflow leaves no scheduler behind."""
        from snakemake.cli import main

        # Plugins and jobs find their commands even when the environment is not activated.
        os.environ["PATH"] = os.pathsep.join(
            [os.environ.get("PATH", ""), str(Path(sys.executable).parent)]
        )
        sys.stdout.flush()
        with chdir(self.root):
            try:
                main([*self.words, *_with_values(self.flags, "--config", ["planned=True"])])
            except SystemExit as ended:
                return not ended.code
        return True


def _with_values(flags: list[str], flag: str, values: list[str]) -> list[str]:
    """Given twice, a flag would keep only its last values."""
    if flag not in flags:
        return [*flags, flag, *values]
    after = flags.index(flag) + 1
    return [*flags[:after], *values, *flags[after:]]


def _profile(name: str, root: Path) -> str:
    """A study's own profile comes before the shipped one. Snakemake looks for other names."""
    own = [root / "config" / "profiles" / name, root / "profiles" / name, root / name, Path(name)]
    for folder in [*own, PROFILES / name]:
        if folder.is_dir() and any(folder.glob("*.yaml")):
            return str(folder.resolve())
    return name
