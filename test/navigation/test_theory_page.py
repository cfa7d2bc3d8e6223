"""The theory page and the code name the same equations and constants."""

import ast
import re
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs/theory.md").read_text()
CYCLE = ROOT / "rsm_scheduler/cycle"
SOURCES = [path.read_text() for path in (CYCLE / "navigation").glob("*.py")]


def numbers_in(source):
    for statement in ast.parse(source).body:
        if isinstance(statement, ast.Assign):
            (target,), value = statement.targets, statement.value
            for name, it in zip(
                getattr(target, "elts", [target]), getattr(value, "elts", [value]), strict=True
            ):
                if name.id.isupper() and not isinstance(getattr(it, "value", 0), str):
                    yield name.id


def test_the_table_has_every_constant():
    table = PAGE[PAGE.index("## Constants") : PAGE.index("## Sources")]
    listed = {
        name
        for row in table.splitlines()
        if row.startswith("| `")
        for name in re.findall(r"`(\w+)`", row.split("|")[1])
    }
    assert {name for source in SOURCES for name in numbers_in(source)} - {"MAIN"} == listed


def test_the_code_cites_every_equation():
    code = "".join(path.read_text() for path in CYCLE.rglob("*.py"))
    citations = re.findall(r"[Ee]quations? (\d+)(?: (?:and|to) (\d+))?", code)
    cited = {n for first, last in citations for n in range(int(first), int(last or first) + 1)}
    assert cited == {int(it) for it in re.findall(r"^    \((\d+)\)", PAGE, re.MULTILINE)}
