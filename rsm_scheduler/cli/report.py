"""rsm report RUN"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from rsm_scheduler.reporting.report import write_report


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="RUN", help="the out folder of a run")


def run(arguments: Namespace) -> None:
    print(write_report(arguments.folder))
