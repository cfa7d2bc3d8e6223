"""Parses the command line, and is the one place that handles bad input and interruptions."""

import argparse
import gc
import logging
import os
import re
import signal
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import NoReturn

from rsm_scheduler import compiled
from rsm_scheduler.errors import InputError
from rsm_scheduler.resources import VERSION

VERBS = {
    "init": "draft a configuration from a recording",
    "check": "validate a configuration",
    "simulate": "run a scenario in one process, without ROS",
    "replay": "schedule and filter a table or a bag, without ROS",
    "report": "draw a run folder as one HTML page",
    "study": "run the paper's Monte Carlo comparison",
    "launch": "start a graph, as 'ros2 launch' would",
    "record": "record a running graph to a bag",
    "play": "play a bag onto the graph",
}
# The garbage collector waits for so many, or it would search every block of a table for cycles.
YOUNG_OBJECTS = 20_000


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see '{self.prog} --help')")


def main(argv: Sequence[str] | None = None) -> int:
    argv = sys.argv[1:] if argv is None else argv
    parser = Parser(prog="rsm", description="Sensor scheduling that survives worst-case failures.")
    parser.add_argument(
        "--version", action="version", version=f"rsm_scheduler {VERSION} ({compiled.description()})"
    )
    verbs = parser.add_subparsers(dest="verb", required=True, metavar="VERB")
    number_lists: list[str] = []
    for verb, purpose in VERBS.items():
        verb_parser = verbs.add_parser(
            verb, help=purpose, description=f"{purpose[0].upper()}{purpose[1:]}."
        )
        if verb in argv[:1]:  # Importing the other verbs' libraries would take a second.
            module = import_module(f"rsm_scheduler.cli.{verb}")
            module.add_arguments(verb_parser)
            verb_parser.set_defaults(run=module.run)
            number_lists = [f"--{name}" for name in getattr(module, "NUMBER_LISTS", ())]

    gc.set_threshold(YOUNG_OBJECTS)
    logging.basicConfig(format="rsm: warning: %(message)s")
    # SIGINT too, since a shell script's background job starts with it ignored.
    previous = {
        number: signal.signal(number, signal.default_int_handler)
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        arguments, left_over = parser.parse_known_args(
            _join_numbers(argv, number_lists, spare_files=True)
        )
        if left_over:
            arguments = parser.parse_args(_join_numbers(argv, number_lists, spare_files=False))
        return int(arguments.run(arguments) or 0)
    except BrokenPipeError:  # Such as into `head`, which has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (InputError, OSError) as error:
        print(f"rsm: error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("rsm: interrupted", file=sys.stderr)
        return 130
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


def _join_numbers(argv: Sequence[str], flags: Sequence[str], *, spare_files: bool) -> list[str]:
    """From '--alpha 2 3' to '--alpha 2,3'."""
    words: list[str] = []
    for word in argv:
        is_number = re.fullmatch(r"-?[\d.,]{1,200}", word) and not (
            spare_files and Path(word).exists()
        )
        if len(words) > 1 and words[-2] in flags and is_number:
            words[-1] += f",{word}"
        else:
            words.append(word)
    return words
