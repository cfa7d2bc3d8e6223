"""rsm init RECORDING --out FILE"""

import logging
import shlex
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from rsm_scheduler.cli.interrupts import HeldInterrupts
from rsm_scheduler.config.fixability import position_warnings
from rsm_scheduler.config.load import config_from
from rsm_scheduler.config.model import Layout
from rsm_scheduler.cycle.messages import SECOND
from rsm_scheduler.errors import InputError, located
from rsm_scheduler.files.headings import parse_roles
from rsm_scheduler.files.yaml_file import parse_yaml
from rsm_scheduler.recording.drafting.drafter import Drafter
from rsm_scheduler.recording.drafting.sensor import LEAST_STD
from rsm_scheduler.recording.drafting.survey import Survey
from rsm_scheduler.recording.drafting.surveyed import Anchors
from rsm_scheduler.recording.drafting.table_survey import read_truth, survey_tables
from rsm_scheduler.recording.drafting.topic_survey import survey_topics
from rsm_scheduler.recording.drafting.track import Track
from rsm_scheduler.recording.drafting.vehicles import require_one_vehicle
from rsm_scheduler.recording.drafting.writing import as_summary, as_yaml
from rsm_scheduler.recording.opening import bag_among, open_bag
from rsm_scheduler.recording.table_files import TRUTH
from rsm_scheduler.recording.truth import MAX_GAP

logger = logging.getLogger("rsm_scheduler")


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "recording", type=Path, nargs="+", help="a bag, a flight log, or one or several tables"
    )
    parser.add_argument("--out", type=Path, metavar="FILE", required=True, help="a new YAML file")
    parser.add_argument(
        "--truth",
        type=Path,
        metavar="FILE",
        help="a table of time,x,y,z, to fit biases, scales, delays and anchors' places to",
    )
    parser.add_argument(
        "--anchors", type=Path, metavar="FILE", help="a table of name,x,y,z: the anchors' places"
    )
    parser.add_argument(
        "--column",
        action="append",
        default=[],
        metavar="ROLE=HEADING",
        help="which column is the time, sensor, value, x, y, z, std, reference, vehicle or "
        "truth.x; with any unit, as in 'time [ms]=Local Time'. Give it once for each",
    )
    parser.add_argument("--namespace", default="", help="the vehicle, in a recording of several")


def run(arguments: Namespace) -> None:
    recording, out = arguments.recording, arguments.out
    if out.exists() or out.is_symlink():
        raise InputError(f"{out} exists, and is never overwritten; use another --out")
    with located("--column"):
        layout = Layout(parse_roles(arguments.column), arguments.namespace)
    truth = read_truth(arguments.truth, layout) if arguments.truth else None
    height = round(float(np.median(truth.values[:, 2])), 3) if truth else 0.0
    anchors = Anchors(arguments.anchors, height) if arguments.anchors else None
    survey = _survey(recording, layout, anchors)
    if not arguments.namespace:
        require_one_vehicle(survey, recording[0])
    if anchors:
        anchors.place(survey.finds)
    if truth and not _overlap(survey, truth):
        raise InputError(f"{arguments.truth} covers none of the recording's times")
    if is_sparse := truth is not None and _cuts_corners(truth):
        survey.remarks.append("Nothing is fitted to the truth: its points are too far apart.")
    draft = Drafter(survey, None if is_sparse else truth).draft()
    if anchors:
        anchors.warn_of_gaps(draft.unplaced)
    if not draft.sensors and not draft.unplaced:
        raise InputError(
            f"{recording[0]}: no sensor is usable. {' '.join(as_summary(draft).splitlines())}"
        )
    if columns := survey.layout.columns or layout.columns:
        draft.put("columns", columns, "The headings in the recording's tables.")
    if survey.layout.vehicle:
        draft.put("vehicle", survey.layout.vehicle, "The rows of other vehicles are skipped.")
    text = as_yaml(draft, recording[0].absolute().name)
    config = config_from(parse_yaml(text, out), out) if draft.sensors else None
    out.parent.mkdir(parents=True, exist_ok=True)
    with HeldInterrupts(), out.open("x", encoding="utf-8") as file:
        file.write(text)
    print(as_summary(draft))
    if config is None:
        logger.warning("%s cannot be replayed yet. %s", out, draft.advice)
        return
    for warning in position_warnings(config.system):
        logger.warning("%s", warning)
    words = ["rsm", "replay", out, *recording, *["--truth", arguments.truth] * bool(truth)]
    words += ["--out", f"runs/{out.stem}"]
    print(f"\nWrote {out}. Next: {shlex.join(map(str, words))}")


def _survey(recording: list[Path], layout: Layout, anchors: Anchors | None) -> Survey:
    if not (bag := bag_among(recording)):
        return survey_tables(recording, layout, anchors)
    if any(not role.lower().startswith(TRUTH) for role in layout.columns):
        raise InputError(f"{bag} is no table, so --column can only name the truth's, as {TRUTH}x")
    with open_bag(bag) as log, _without_conversion_warnings():
        return survey_topics(log, layout.vehicle)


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


def _cuts_corners(truth: Track) -> bool:
    """Whether it is of checkpoints, between which the path is no straight line."""
    return truth.period > MAX_GAP / SECOND and truth.noise.max() > LEAST_STD["position"]


def _overlap(survey: Survey, truth: Track) -> bool:
    tracks = (survey.views[0].track(find.name) for find in survey.finds)
    return any(truth.covers(track.times).any() for track in tracks if track)
