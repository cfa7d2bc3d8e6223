"""Commands in the environment of the release that `make bench` builds beside this checkout."""

import sys
from pathlib import Path

RELEASE = Path(sys.prefix).parent / "release"


def release_command(*words: object) -> list[str]:
    """The first word is python, rsm, a node such as filter_node, or any other command.

    Give python a script: with -c or -m, a checkout in the working folder would hide the release.
    """
    if not (RELEASE / "built").exists():
        raise FileNotFoundError(f"there is no release in {RELEASE}; run tools/build_release")
    program, *arguments = map(str, words)
    nodes = RELEASE.glob(".build/*/install/rsm_scheduler/lib/rsm_scheduler/*_node")
    program = next((str(node) for node in nodes if node.name == program), program)
    return [str(RELEASE / "tools/env"), program, *arguments]
