"""What a recording holds, and what the draft has made of it so far."""

import json
from array import array
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from rsm_scheduler.config.load import config_from
from rsm_scheduler.config.model import Config, Layout
from rsm_scheduler.cycle.inertial import GRAVITY
from rsm_scheduler.cycle.messages import IMU, SECOND, Sample
from rsm_scheduler.files.yaml_file import parse_yaml
from rsm_scheduler.recording.drafting import names
from rsm_scheduler.recording.drafting.track import Track, track_of

Keys = dict[str, Any]  # as in the configuration
MAX_SAMPLES = 500_000  # of each sensor


@dataclass(eq=False)
class Find:
    """Something that may be a sensor."""

    keys: Keys
    is_fix: bool = False
    is_barometer: bool = False
    is_odometry: bool = False
    is_estimate: bool = False  # another filter's, or the truth
    is_in_body: bool = False  # a velocity that the attitude turns
    uses_tf: bool = False
    type_is_guessed: bool = False
    notes: list[str] = field(default_factory=list)
    left_out: str = ""  # why
    lacks_position: bool = False
    has_unit: bool = False  # a table states it
    heading: str = ""  # of its values, in a table
    is_named_range: bool = False  # by a table, so that its values need not look like one
    ends: tuple[str, ...] = ()  # the anchors of a difference, where a table names them

    @property
    def name(self) -> str:
        return str(self.keys["name"])

    @property
    def type(self) -> str:
        return str(self.keys["type"])

    @property
    def labels(self) -> list[str]:
        """All by which a user may know it."""
        match = self.keys.get("match")
        others = [*match.values()][:1] if match else [self.keys.get("topic", "")]
        return [self.name, *map(str, others)]


class Heard:
    """One sensor's samples. Each has the same columns, so that they stay small."""

    COLUMNS = 9  # time, lateness, stated std, the lever arm in the world, and up to three values

    def __init__(self) -> None:
        self._numbers, self._size = array("d"), 0
        self.problem = ""

    def add(self, sample: Sample, arrival: int) -> None:
        value = sample.value
        if sample.problem or len(self._numbers) >= MAX_SAMPLES * self.COLUMNS:
            self.problem = sample.problem
            return
        if sample.sensor == IMU:  # It becomes the acceleration in the world.
            value = value[3:].reshape(3, 3) @ value[:3] - [0, 0, GRAVITY]
        self._size = min(self._size or 3, len(value))
        variance = sample.covariance.flat[0] if sample.covariance.size else 0.0
        self._numbers.extend((sample.time / SECOND, (arrival - sample.time) / SECOND))
        self._numbers.append(variance**0.5 if 0 < variance < 1e12 else 0.0)
        self._numbers.extend((*sample.offset, 0.0, 0.0, 0.0)[:3] + (*value, 0.0, 0.0)[:3])

    def track(self) -> Track | None:
        return track_of(self._table[:, 0], self._table[:, 6 : 6 + self._size])

    def lever_arms(self) -> Track | None:
        return track_of(self._table[:, 0], self._table[:, 3:6])

    @property
    def lateness(self) -> float:
        return float(np.percentile(self._table[:, 1], 95))

    @property
    def stated_std(self) -> float:
        """0 if its messages state none."""
        return float(np.median(self._table[:, 2]))

    @property
    def _table(self) -> Any:
        return np.frombuffer(self._numbers).reshape(-1, self.COLUMNS)


@dataclass(eq=False)
class View:
    """The samples as they come out with one choice of attitude, or with none."""

    attitude: Keys | None = None
    imu: Keys | None = None
    heard: dict[str, Heard] = field(default_factory=dict)

    def add(self, sample: Sample, arrival: int) -> None:
        if sample.sensor not in self.heard:
            self.heard[sample.sensor] = Heard()
        self.heard[sample.sensor].add(sample, arrival)

    def track(self, name: str) -> Track | None:
        return self.heard[name].track() if name in self.heard else None


@dataclass(eq=False)
class Survey:
    finds: list[Find]
    views: list[View]  # the likeliest first
    origin: list[float] | None = None
    is_on_ground: bool = False
    layout: Layout = field(default_factory=Layout)  # of a table
    remarks: list[str] = field(default_factory=list)  # on what is no find


def provisional_config(finds: list[Find], view: View, dimensions: int = 3) -> Config:
    """Enough to read the samples just as a replay will. Noise and places do not matter yet."""
    sensors = [
        {"std": 1}
        | find.keys
        | ({"position": [0, 0, 0]} if find.type in names.PLACED_TYPES else {})
        for find in finds
    ]
    motion = {"dimensions": dimensions, "acceleration_noise": 1}
    document = {"rate": 10, "alpha": 1, "beta": 0, "motion": motion, "sensors": sensors}
    document |= {"attitude": view.attitude, "imu": view.imu}
    path = Path("the draft")
    return config_from(parse_yaml(json.dumps(document, ensure_ascii=False), path), path)
