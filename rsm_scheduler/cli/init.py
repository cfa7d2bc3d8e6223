"""rsm init RECORDING --out FILE"""

import logging
import shlex
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from rsm_scheduler.cli.interrupts import HeldInterrupts
from rsm_scheduler.config.fixability import position_warnings
from rsm_scheduler.config.load import config_from
from rsm_scheduler.errors import InputError
from rsm_scheduler.files.yaml_file import parse_yaml
from rsm_scheduler.recording.drafting.drafter import Drafter
from rsm_scheduler.recording.drafting.survey import Survey
from rsm_scheduler.recording.drafting.table_survey import read_truth, survey_table
from rsm_scheduler.recording.drafting.topic_survey import survey_topics
from rsm_scheduler.recording.drafting.track import Track
from rsm_scheduler.recording.drafting.writing import UNPLACED, as_summary, as_yaml
from rsm_scheduler.recording.opening import has_topics, open_bag

logger = logging.getLogger("rsm_scheduler")


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("recording", type=Path, help="a bag, a PX4 flight log or a table")
    parser.add_argument("--out", type=Path, metavar="FILE", required=True, help="a new YAML file")
    parser.add_argument(
        "--truth",
        type=Path,
        metavar="FILE",
        help="a table of time,x,y,z, to fit biases, scales, delays and anchors' places to",
    )
    parser.add_argument("--namespace", default="", help="the vehicle, in a bag of several")


def run(arguments: Namespace) -> None:
    recording, out = arguments.recording, arguments.out
    if out.exists() or out.is_symlink():
        raise InputError(f"{out} exists, and is never overwritten; use another --out")
    truth = read_truth(arguments.truth) if arguments.truth else None
    survey = _survey(recording, arguments.namespace)
    if truth and not _overlap(survey, truth):
        raise InputError(f"{arguments.truth} covers none of the recording's times")
    draft = Drafter(survey, truth).draft()
    if not draft.sensors and not draft.unplaced:
        raise InputError(
            f"{recording}: no sensor is usable. {' '.join(as_summary(draft).splitlines())}"
        )
    text = as_yaml(draft, recording.absolute().name)
    config = config_from(parse_yaml(text, out), out) if draft.sensors else None
    out.parent.mkdir(parents=True, exist_ok=True)
    with HeldInterrupts(), out.open("x", encoding="utf-8") as file:
        file.write(text)
    print(as_summary(draft))
    if config is None:
        logger.warning("%s cannot be replayed yet. %s", out, UNPLACED)
        return
    for warning in position_warnings(config.system):
        logger.warning("%s", warning)
    words = ["rsm", "replay", out, recording, *["--truth", arguments.truth] * bool(truth)]
    print(f"\nWrote {out}. Next: {shlex.join(map(str, words))} --out runs/first")


def _survey(recording: Path, namespace: str) -> Survey:
    if not has_topics(recording):
        return survey_table(recording)
    with open_bag(recording) as log, _without_conversion_warnings():
        return survey_topics(log, namespace)


@contextmanager
def _without_conversion_warnings() -> Iterator[None]:
    """They would advise on a configuration that the user has not seen yet."""

    def is_kept(record: logging.LogRecord) -> bool:
        return Path(record.pathname).parent.name != "drivers"

    logger.addFilter(is_kept)
    try:
        yield
    finally:
        logger.removeFilter(is_kept)


def _overlap(survey: Survey, truth: Track) -> bool:
    tracks = (survey.views[0].track(find.name) for find in survey.finds)
    return any(truth.covers(track.times).any() for track in tracks if track)
