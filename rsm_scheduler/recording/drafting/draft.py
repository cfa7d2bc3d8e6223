"""A configuration in the making."""

from dataclasses import dataclass, field

from rsm_scheduler.recording.drafting.survey import Find, Keys


@dataclass
class Draft:
    finds: list[Find]
    keys: Keys = field(default_factory=dict)  # all but the sensors
    notes: dict[str, str] = field(default_factory=dict)  # on those keys
    remarks: list[str] = field(default_factory=list)

    @property
    def sensors(self) -> list[Find]:
        return [it for it in self.finds if not it.left_out and not it.lacks_position]

    @property
    def unplaced(self) -> list[Find]:
        return [it for it in self.finds if not it.left_out and it.lacks_position]

    def put(self, key: str, value: object, note: str) -> None:
        self.keys[key], self.notes[key] = value, note
