"""The options that several verbs share."""

from argparse import ArgumentParser, Namespace
from collections.abc import Collection, Sequence
from pathlib import Path

from rsm_scheduler.config.load import OVERRIDES, count_of
from rsm_scheduler.errors import InputError


def add_overrides(
    parser: ArgumentParser, *, several: Collection[str] = (), number_lists: Collection[str] = ()
) -> None:
    """A number list is one word to argparse, so a file may follow it."""
    for name, purpose in OVERRIDES.items():
        if name in several:
            purpose += "; takes several"
            parser.add_argument(f"--{name}", nargs="+", action="extend", help=purpose)
        elif name in number_lists:
            parser.add_argument(f"--{name}", help=f"{purpose}; takes several")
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


def budgets_of(
    alphas: list[str], betas: list[str], usual_alpha: int, usual_betas: Sequence[int]
) -> tuple[tuple[int, int], ...]:
    """Every pair of an alpha and a beta that is no larger."""
    counts = [count_of("alpha", text, 0) for text in alphas] or [usual_alpha]
    asked = [count_of("beta", text, 0) for text in betas]
    failures = asked or usual_betas
    budgets = tuple(dict.fromkeys((a, b) for a in counts for b in failures if b <= a))
    if not budgets or max(asked, default=0) > max(counts):
        raise InputError(
            f"beta ({max(failures)}) is larger than alpha ({max(counts)}); give --beta"
        )
    return budgets
