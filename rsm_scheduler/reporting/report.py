"""One self-contained page about a run."""

import warnings
from base64 import b64encode
from html import escape
from io import BytesIO
from pathlib import Path

import numpy as np
from matplotlib import rc_context
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.image import imsave

from rsm_scheduler.arrays import Array
from rsm_scheduler.files.replacing import replace_text
from rsm_scheduler.reporting import run_figures
from rsm_scheduler.reporting.palette import SKY, STATE_COLOURS
from rsm_scheduler.reporting.run_data import RunData, State, read_run
from rsm_scheduler.reporting.summary import summary_lines

MAX_STRIP_PIXELS = 680
STRIP_COLOURS = to_rgba_array([STATE_COLOURS[state.name.lower()] for state in State])


def write_report(folder: Path) -> Path:
    run = read_run(folder)
    title = escape(f"Run report: {folder.resolve().name}")
    facts = (
        f"<dt>{label}</dt><dd>{escape(text)}</dd>" for label, text in summary_lines(run.summary)
    )
    error_note = "The estimate minus the truth, in the band that the filter claims."
    if not run.has("true_x"):
        error_note = (
            "No truth is known for this run, so only the band that the filter claims shows."
        )
    parts = [
        '<!doctype html><html lang="en"><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{title}</title><style>{Path(__file__).with_suffix('.css').read_text()}</style>",
        f"<h1>{title}</h1>{_problems(run.summary['problems'])}<dl>{''.join(facts)}</dl>",
        _section(
            "Map",
            "Seen from above, with the sensors that have a place.",
            run_figures.map_figure(run),
        ),
        _sensor_section(run),
        _section("Position error", error_note, run_figures.error_figure(run)),
        _protection_section(run),
        _section(
            "Certificates",
            "The gain that survives the worst failures, beside the most that any choice could "
            "guarantee, and the position uncertainty left after those failures.",
            run_figures.certificate_figure(run),
        ),
        _section(
            "Cycle time",
            f"Each decision, in a cycle of {1000 * run.config.system.motion.period:g} ms.",
            run_figures.timing_figure(run),
        ),
        "</html>\n",
    ]
    path = folder / "report.html"
    replace_text(path, "\n".join(parts))
    return path


def _problems(problems: list[str]) -> str:
    items = "".join(f"<li>{escape(problem)}</li>" for problem in problems)
    return items and f'<div class="problems"><h2>What went wrong</h2><ul>{items}</ul></div>'


def _section(title: str, note: str, figure: Figure) -> str:
    image = BytesIO()
    with rc_context({"svg.fonttype": "none"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # The browser's fonts draw the text, not ours.
        figure.draw_without_rendering()  # A second pass makes room for ticks that the first added.
        figure.savefig(image, format="svg", dpi=150, metadata={"Date": None})
    return f"<h2>{title}</h2><p>{note}</p>{_image('svg+xml', image, title)}"


def _protection_section(run: RunData) -> str:
    if not run.has("horizontal_protection_level"):
        return ""
    note = (
        f"The error is larger with a probability of at most {run.config.system.integrity.risk:g}, "
        "even while one sensor lies. Where the line is missing, there was no such bound."
    )
    return _section("Protection level", note, run_figures.protection_figure(run))


def _sensor_section(run: RunData) -> str:
    keys = "".join(
        f'<span class="key" style="background:{colour}"></span>{state}'
        for state, colour in STATE_COLOURS.items()
    )
    ticks = "".join(f"<span>{time:.4g} s</span>" for time in np.linspace(0, run.seconds[-1], 5))
    rows = [f'<div class="row axis"><span></span><span class="ticks">{ticks}</span>duty</div>']
    duty = run.duty
    # In a long list, the sensors that did the work come first.
    order = np.argsort(-duty, kind="stable") if len(duty) > 40 else range(len(duty))
    for number in order:
        name, share = escape(run.sensors[number]), f"{duty[number]:.0%}"
        bar = f"background:linear-gradient(to right,{SKY} {share},#fff {share})"
        rows.append(
            f'<div class="row"><span class="name" title="{name}">{name}</span>'
            f'{_strip(run.states[number])}<span class="duty" style="{bar}">{share}</span></div>'
        )
    return f'<h2>Sensors</h2><p>{keys}</p><div class="sensors">{"".join(rows)}</div>'


def _strip(states: Array) -> str:
    starts = np.linspace(0, len(states), min(len(states), MAX_STRIP_PIXELS), endpoint=False)
    image = BytesIO()
    pixels = STRIP_COLOURS[np.maximum.reduceat(states, starts.astype(int))][None]
    imsave(image, pixels, format="png", metadata={"Software": None})  # type: ignore[dict-item]
    return _image("png", image, "states over time")


def _image(kind: str, image: BytesIO, description: str) -> str:
    data = b64encode(image.getvalue()).decode()
    return f'<img alt="{description}" src="data:image/{kind};base64,{data}">'
