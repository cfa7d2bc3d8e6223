"""Sphinx's settings, and the directives that write the reference from the code."""

from argparse import ArgumentParser, HelpFormatter
from collections import defaultdict
from functools import partial
from importlib import import_module
from pathlib import Path

from sphinx.util.docutils import SphinxDirective

import rsm_scheduler
from rsm_scheduler.cli.main import VERBS
from rsm_scheduler.resources import VERSION
from rsm_scheduler.ros.launching.arguments import GRAPHS, arguments_of

project = "rsm_scheduler"
release = VERSION
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
default_role = "literal"
highlight_language = "text"
myst_heading_anchors = 3
autodoc_default_options = {"members": True, "member-order": "bysource"}
autodoc_typehints = "none"
napoleon_use_ivar = True
html_theme = "furo"
html_show_copyright = False


def classes():
    """By name, since automodule misses what the package imports on first use."""
    for name in rsm_scheduler.__all__:
        is_only_passed_in = name.endswith(("Sensor", "Motion"))  # Their methods are the filter's.
        option = "   :no-members:\n" * is_only_passed_in
        yield f"```{{eval-rst}}\n.. autoclass:: rsm_scheduler.{name}\n{option}```"


def commands():
    formatter = partial(HelpFormatter, width=88)
    for verb, purpose in VERBS.items():
        parser = ArgumentParser(f"rsm {verb}", formatter_class=formatter, add_help=False)
        import_module(f"rsm_scheduler.cli.{verb}").add_arguments(parser)
        yield f"## rsm {verb}\n\n{purpose[0].upper()}{purpose[1:]}.\n"
        yield f"```\n{parser.format_help()}```"


def launch_arguments():
    graphs_of = defaultdict(list)
    for graph in GRAPHS:
        for argument in arguments_of(graph):
            graphs_of[argument].append(graph)
    yield "| argument | graphs | meaning |\n|---|---|---|"
    for argument, graphs in sorted(graphs_of.items(), key=lambda it: it[0].name):
        where = "all" if len(graphs) == len(GRAPHS) else ", ".join(graphs)
        meaning = argument.description.replace("<", "\\<")
        yield f"| `{argument.name}:={argument.default}` | {where} | {meaning} |"


def messages():
    for path in sorted(Path(__file__).parents[1].glob("msg/*.msg")):
        yield f"## {path.stem}\n\n```\n{path.read_text()}```"


class Generated(SphinxDirective):
    """Stands for the Markdown that one of the functions above yields."""

    required_arguments = 1

    def run(self):
        writers = {it.__name__: it for it in (classes, commands, launch_arguments, messages)}
        text = "\n".join(writers[self.arguments[0]]())
        return self.parse_text_to_nodes(text, allow_section_headings=True)


def setup(app):
    app.add_directive("generated", Generated)
