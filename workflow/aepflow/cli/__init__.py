"""The ``aepflow`` command. Each subcommand is a module with ``add_arguments`` and ``main``."""

import argparse
import atexit
import gc
import importlib
import io
import sys
from collections.abc import Sequence

from aepflow import __version__
from aepflow.cli.quiet import discard_output
from aepflow.model.errors import AepflowError, suggest

COMMANDS = {
    "demo": "simulate a tiny study, run it, and say where the report is",
    "init": "start a study folder, with commented settings",
    "inspect": "say what a recording holds, and what looks wrong",
    "run": "bring a study's results up to date",
    "status": "say what is done, pending or failed, and why",
    "review": "correct picks and thresholds by eye, in a browser; or compare two raters",
    "clean": "remove the results that no longer belong to a study",
    "simulate": "write a simulated study, with the truth beside it",
    "stats": "run one statistical test on a long table",
    "stimuli": "write a stimulus as a stereo WAV file and an events table",
    "bids-app": "run on a BIDS dataset, by the BIDS App convention",
}


def main(arguments: Sequence[str] | None = None) -> int:
    """Exit status: 0 done; 1 a job or a recording failed; 2 wrong usage or settings."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # for terminals that lack µ
    # Start-up makes many objects and little garbage; rare collections save a fifth of it.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    words = list(sys.argv[1:] if arguments is None else arguments)
    top = argparse.ArgumentParser(
        prog="aepflow", description="Auditory EEG, from the amplifier's files to group statistics."
    )
    top.add_argument("--version", action="version", version=f"aepflow {__version__}")
    subparsers = top.add_subparsers(title="commands", metavar="COMMAND", required=True)
    parsers = {
        name: subparsers.add_parser(name, help=text, description=text, allow_abbrev=False)
        for name, text in COMMANDS.items()
    }
    if words and not words[0].startswith("-") and words[0] not in COMMANDS:
        top.error(f"there is no command '{words[0]}'. {suggest(words[0], COMMANDS)}")
    if not words or words[0] not in COMMANDS:
        top.parse_args(words or ["--help"])
    # Only the chosen command is imported, to start quickly.
    command = importlib.import_module(f"aepflow.cli.{words[0].replace('-', '_')}")
    parser = parsers[words[0]]
    command.add_arguments(parser)
    if parser.get_default("snakemake_flags") is None:
        options = parser.parse_args(words[1:])
    else:
        # Snakemake's users write -np, of which only -n is ours.
        apart = [part for word in words[1:] for part in (["-n", "-p"] if word == "-np" else [word])]
        options, unknown = parser.parse_known_args(apart)
        options.snakemake_flags = unknown
    try:
        status: int = command.main(options)
        sys.stdout.flush()
    except AepflowError as error:
        print(f"error: {error}", file=sys.stderr)
        return error.exit_status
    except KeyboardInterrupt:
        print("Stopped. Finished steps are kept; run again to go on.", file=sys.stderr)
        return 130
    except BrokenPipeError:
        discard_output()
        return 1
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        remedy = "Check the path, its permissions and the free space, and run again."
        print(f"error: {place}{error.strerror or error}. {remedy}", file=sys.stderr)
        return 1
    return status
