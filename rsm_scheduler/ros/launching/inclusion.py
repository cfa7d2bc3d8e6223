"""Which of a launch's configurations are meant for this include of our file.

An include sets its arguments as ordinary configurations, which stay set for all that follows it.
We change none of them. We note what each include of ours was passed, so that the next can skip it.
"""

import inspect
import sys
from collections.abc import Collection
from pathlib import Path
from typing import Any

from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription
from launch.substitutions import LaunchConfiguration
from launch.utilities import normalize_to_list_of_substitutions, perform_substitutions

from launch import LaunchDescription

# The notes are a configuration too, so that a group's end forgets them along with the values.
NOTES = "rsm_scheduler.passed"


class Inclusion:
    """Make it while launch visits our description."""

    def __init__(self, context: Any) -> None:
        self._context = context
        entities = _entities_being_visited()
        includes = [it for it in entities if isinstance(it, IncludeLaunchDescription)]
        self._depth = len(includes)
        self._parents = entities[entities.index(includes[0]) + 1 :] if includes else []
        self.passed = self._arguments_of(includes[0]) if includes else {}

    def is_on_the_command_line(self, file: str) -> bool:
        """`ros2 launch` itself includes the file that it is given."""
        return self._depth == 1 and any(Path(word).name == file for word in sys.argv)

    def take(self, names: Collection[str]) -> dict[str, str]:
        """The values passed to this include, and for the other names the parent's own."""
        configurations = self._context.launch_configurations
        notes, values = dict(configurations.get(NOTES, {})), {}
        for name in filter(configurations.__contains__, names):
            value = configurations[name]
            if name in self.passed and not self._forwards(name, self.passed[name]):
                notes[name] = value
            elif notes.get(name) == value:
                value = self._overwritten_value(name)
            if value is not None:
                values[name] = value
        configurations[NOTES] = notes
        return values

    def _overwritten_value(self, name: str) -> str | None:
        """What the parent was passed or has declared, before an earlier include replaced it."""
        passed = [
            self._arguments_of(it).get(name)
            for it in self._parents
            if isinstance(it, IncludeLaunchDescription)
        ]
        declared = [
            it.default_value
            for description in reversed(self._parents)
            if isinstance(description, LaunchDescription)
            for it in description.entities
            if isinstance(it, DeclareLaunchArgument) and it.name == name
        ]
        for value in passed + declared:
            if value is not None and not self._forwards(name, value):
                return self._text(value)
        return None

    def _arguments_of(self, include: Any) -> dict[str, Any]:
        return {self._text(name): value for name, value in include.launch_arguments}

    def _forwards(self, name: str, value: Any) -> bool:
        """Whether the value is just the configuration of the same name."""
        return [
            isinstance(part, LaunchConfiguration) and self._text(part.variable_name)
            for part in normalize_to_list_of_substitutions(value)
        ] == [name]

    def _text(self, value: Any) -> str:
        return str(perform_substitutions(self._context, normalize_to_list_of_substitutions(value)))


def _entities_being_visited() -> list[Any]:
    """The innermost first. launch tells no file who includes it, but it visits them recursively."""
    return [
        caller.frame.f_locals.get("entity")
        for caller in inspect.stack(context=0)
        if caller.function == "visit_all_entities_and_collect_futures"
    ]
