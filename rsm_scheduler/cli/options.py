"""The options that several verbs share."""

from argparse import ArgumentParser, Namespace
from collections.abc import Collection
from pathlib import Path

from rsm_scheduler.config.load import OVERRIDES


def add_overrides(parser: ArgumentParser, *, several: Collection[str] = ()) -> None:
    for name, purpose in OVERRIDES.items():
        if name in several:
            purpose += "; takes several"
            parser.add_argument(f"--{name}", nargs="+", action="extend", help=purpose)
        else:
            parser.add_argument(f"--{name}", help=purpose)


def add_out(parser: ArgumentParser, purpose: str = "folder for the results") -> None:
    parser.add_argument("--out", type=Path, metavar="DIR", help=purpose)


def overrides_of(arguments: Namespace) -> dict[str, object]:
    return {name: getattr(arguments, name) for name in OVERRIDES}


def several_of(values: list[str] | None) -> list[str]:
    """'ram greedy' and 'ram,greedy' are the same."""
    words = (word.strip().lower() for value in values or () for word in value.split(","))
    return list(dict.fromkeys(filter(None, words)))
