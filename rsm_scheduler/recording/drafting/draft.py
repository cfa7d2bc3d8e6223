"""A configuration in the making."""

from dataclasses import dataclass, field

from rsm_scheduler.recording.drafting.survey import Find, Keys


@dataclass
class Draft:
    finds: list[Find]
    keys: Keys = field(default_factory=dict)  # all but the sensors
    notes: dict[str, str] = field(default_factory=dict)  # on those keys
    remarks: list[str] = field(default_factory=list)
    has_truth: bool = False

    @property
    def advice(self) -> str:
        """On the anchors that lack a position."""
        can_fit = not self.has_truth and any(
            it.type in ("range", "bearing") for it in self.unplaced
        )
        return (
            "Put in each position, in metres, or list it in a file for --anchors"
            f"{', or draft again with --truth' * can_fit}."
        )

    @property
    def sensors(self) -> list[Find]:
        return [it for it in self.finds if not it.left_out and not it.lacks_position]

    @property
    def unplaced(self) -> list[Find]:
        return [it for it in self.finds if not it.left_out and it.lacks_position]

    def put(self, key: str, value: object, note: str) -> None:
        self.keys[key], self.notes[key] = value, note
