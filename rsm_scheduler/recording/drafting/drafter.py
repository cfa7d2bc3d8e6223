"""From a survey to a draft: which sensors are safe to use together."""

from itertools import groupby

import numpy as np

from rsm_scheduler.recording.drafting import (
    altimeters,
    anchors,
    heading,
    kinds,
    positions,
    vehicle,
)
from rsm_scheduler.recording.drafting.copies import copies_among
from rsm_scheduler.recording.drafting.differences import draft_differences
from rsm_scheduler.recording.drafting.draft import Draft
from rsm_scheduler.recording.drafting.names import PLACED_TYPES
from rsm_scheduler.recording.drafting.path_loss import draft_signal_strengths
from rsm_scheduler.recording.drafting.ranged_path import ranged_path
from rsm_scheduler.recording.drafting.self_calibration import calibrate
from rsm_scheduler.recording.drafting.sensor import LEAST_STD, Sensor, rounded
from rsm_scheduler.recording.drafting.survey import Survey, View
from rsm_scheduler.recording.drafting.track import Track
from rsm_scheduler.recording.drafting.velocities import draft_velocity

NOT_MEASURED = 1_000.0  # the std of an axis that a sensor fills with 0
CLIMB = 1.0  # metres of height, beyond which a path is not level


class Drafter:
    def __init__(self, survey: Survey, truth: Track | None) -> None:
        self._survey, self._truth = survey, truth
        self._draft = Draft(survey.finds, remarks=survey.remarks, has_truth=truth is not None)
        self._sensors = self._hear(survey.views[0], 0.0)
        self._choose_path()

    def draft(self) -> Draft:
        self._leave_out_copies()
        self._recognise_types()
        self._choose_path()
        self._view, self._yaw = heading.choose_view(self._survey, self._path)
        self._sensors = self._hear(self._view, self._yaw)
        self._leave_out_unheard()
        self._dimensions = self._count_dimensions()
        self._draft_anchors()
        self._draft_radios()
        self._draft_positions()
        for sensor in self._of("velocity"):
            draft_velocity(sensor, self._path, self._truth is not None, self._dimensions)
        self._draft_altimeters()
        for sensor in self._of(*LEAST_STD):
            self._finish(sensor)
        used = set(self._draft.sensors or self._draft.unplaced)
        if sensors := [it for it in self._sensors if it.find in used]:
            vehicle.draft_cycle(self._draft, sensors)
            vehicle.draft_motion(self._draft, self._path, self._dimensions)
            vehicle.draft_height(self._draft, self._anchors, self._truth, self._ranged)
            vehicle.draft_origin(self._draft, self._survey.origin if self._truth else None)
            vehicle.draft_attitude(self._draft, self._view, self._yaw, self._path)
        return self._draft

    def _hear(self, view: View, yaw: float) -> list[Sensor]:
        sensors = []
        for find in self._survey.finds:
            if track := view.track(find.name):
                track = track.turned(yaw) if find.is_in_body else track
                sensors.append(Sensor(find, view.heard[find.name], track, yaw))
                if find.type == "range" and find.heading:
                    anchors.drop_placeholders(sensors[-1])
        return sensors

    def _of(self, *types: str) -> list[Sensor]:
        return [it for it in self._sensors if it.find.type in types and not it.find.left_out]

    def _leave_out_copies(self) -> None:
        has_others = any(not it.find.is_estimate for it in self._of("position", *PLACED_TYPES))
        for sensor in self._of(*LEAST_STD):
            if sensor.find.is_estimate and (has_others or sensor is not self._lead):
                sensor.find.left_out = "by its name it is another filter's estimate, or the truth"
        for kind in LEAST_STD:
            for copy, original in copies_among(self._of(kind)):
                copy.find.left_out = (
                    f"it repeats {original.find.name}, whose readings would count twice"
                )
        self._choose_path()

    def _choose_path(self) -> None:
        """What all others are compared with."""
        self._lead = positions.leader(self._of("position"))
        self._ranged = None if self._truth else ranged_path(self._of("range"))
        self._path = self._truth or self._ranged
        # Odometry always agrees with itself, which says nothing of the anchors' frame.
        if self._lead and not self._path and not (self._lead.find.is_odometry and self._anchors):
            self._path = self._lead.track.without_jumps()

    @property
    def _anchors(self) -> list[Sensor]:
        return [it for it in self._of(*PLACED_TYPES) if not it.find.lacks_position]

    def _leave_out_unheard(self) -> None:
        heard = {sensor.find for sensor in self._sensors}
        for find in self._survey.finds:
            if find not in heard and not find.left_out:
                problem = (
                    self._view.heard[find.name].problem if find.name in self._view.heard else ""
                )
                find.left_out = "it has too few usable samples" + f" ({problem})" * bool(problem)

    def _recognise_types(self) -> None:
        heights = self._truth or (self._lead.track if self._lead else None)
        for sensor in self._of("range"):
            if sensor.find.type_is_guessed and altimeters.follows_height(sensor, heights):
                sensor.find.keys["type"], sensor.find.lacks_position = "altitude", False
                sensor.find.notes.append("taken for an altimeter, since it follows the height")
            elif sensor.find.heading:
                sensor.find.left_out = kinds.why_no_distance(sensor.find, sensor.track)
        for sensor in self._of("position", "velocity"):
            if self._path and sensor.find.type_is_guessed:
                kind = heading.type_by_motion(sensor.track, self._path)
                sensor.find.keys["type"] = kind or sensor.find.type

    def _count_dimensions(self) -> int:
        if self._survey.is_on_ground or (self._truth and not self._truth.has_height):
            return 2
        if self._of("altitude"):
            return 3
        if self._truth:
            return 3 if self._truth.extent[2] > CLIMB else 2
        if self._lead:
            return 3 if self._lead.track.has_height else 2
        sensors = (it.find.keys for it in self._of("range", "tdoa"))
        places = {
            tuple(it[key]) for it in sensors for key in ("position", "reference") if key in it
        }
        heights = [place[2] for place in places]
        return 3 if len(heights) > 3 and np.ptp(heights) > CLIMB else 2

    def _draft_anchors(self) -> None:
        by_topic = groupby(
            self._of("range", "bearing"),
            lambda it: (it.find.keys.get("topic"), it.find.has_unit, it.find.type),
        )
        for (*_, kind), group in by_topic:
            sensors = list(group)
            unit = anchors.guess_unit(sensors) if kind == "range" else 1.0
            if kind == "range" and not anchors.fit_their_places(sensors, unit):
                self._draft.remarks.append(
                    "The ranges do not fit the anchors' places. Check the unit of each, and "
                    "which anchor is which."
                )
            for sensor in sensors:
                if self._truth and not anchors.fit_anchor(
                    sensor, self._truth, unit, self._dimensions
                ):
                    sensor.find.notes.append(f"it does not follow the truth as a {kind} would")
                if "std" not in sensor.find.keys:
                    sensor.set_unit(unit)
        unfitted = [it for it in self._of("range", "bearing") if "std" not in it.find.keys]
        disagreement = calibrate(
            [it for it in unfitted if it.find.type == "range"], self._dimensions
        )
        for sensor in unfitted:
            sensor.set_own_noise(disagreement * (sensor.find.type == "range"))

    def _draft_radios(self) -> None:
        ranged = {tuple(it.find.keys.get("position", ())) for it in self._of("range")} - {()}
        for sensor in self._of("rssi"):
            if tuple(sensor.find.keys.get("position", ())) in ranged:
                sensor.find.left_out = "its anchor's range says far more, and fails with it"
        draft_differences(self._of("tdoa"), self._truth)
        draft_signal_strengths(self._of("rssi"), self._truth)

    def _draft_positions(self) -> None:
        sensors = sorted(self._of("position"), key=positions.rank)
        sensors.sort(key=lambda it: not self._lead or it.find is not self._lead.find)
        has_anchors = bool(self._anchors)
        velocities = {it.find.name: it for it in self._of("velocity")}
        used: list[Sensor] = []
        for sensor in sensors:
            find, is_needed = sensor.find, not used and not has_anchors
            reference_std = self._reference_std(used)
            straying = (
                positions.strays_from(sensor, self._path, reference_std) if self._path else ""
            )
            twist = velocities.get(f"{find.name}_velocity")
            if find.is_odometry and not is_needed and twist and twist.track.values.any():
                find.left_out = "odometry drifts, so only its velocity can be of use"
            elif not is_needed and not np.diff(sensor.track.values, axis=0).any():
                find.left_out = "it never changes, so its frame cannot be checked"
            elif has_anchors and find.is_fix and not self._truth:
                find.left_out = "its frame and the anchors' need an origin, or --truth, to meet"
            elif straying and not is_needed:
                find.left_out = straying
            else:
                self._draft_position(sensor, straying, used)
                used.append(sensor)
                if find.is_odometry and twist:
                    twist.find.left_out = f"it comes from the same odometry as {find.name}"

    def _reference_std(self, used: list[Sensor]) -> float:
        if self._ranged:
            return float(self._ranged.noise.max())
        return 0.0 if self._truth or not used else float(np.max(used[0].find.keys["std"]))

    def _draft_position(self, sensor: Sensor, straying: str, used: list[Sensor]) -> None:
        if (
            self._truth
            and not straying
            and positions.fit_to_truth(sensor, self._truth, self._dimensions)
        ):
            return
        if not self._truth and (reference := self._ranged or (used[0].track if used else None)):
            std = self._reference_std(used)
            positions.fit_to_reference(sensor, reference, std, self._dimensions)
            return
        sensor.set_noise(*positions.own_noise(sensor, self._dimensions))
        if straying:
            sensor.find.notes.append(f"against the truth, {straying}")
        if sensor.find.is_odometry:
            sensor.find.notes.append("nothing corrects its drift, which the stated std leaves out")

    def _draft_altimeters(self) -> None:
        heights = next((it.track for it in self._of("position") if it.track.has_height), None)
        sensors = sorted(self._of("altitude"), key=lambda it: it.find.is_barometer)
        for sensor in sensors:
            sets_zero = sensor is sensors[0] and not self._anchors
            highest = altimeters.drop_saturated(sensor)
            if self._dimensions == 2:
                sensor.find.left_out = "the draft is in 2D"
            elif not (self._truth and positions.fit_to_truth(sensor, self._truth, 3)):
                altimeters.draft_altimeter(sensor, heights, sets_zero)
            elif sensor.find.is_barometer:
                sensor.find.keys["drift"] = altimeters.WEATHER_DRIFT
            if highest is not None:
                altimeters.limit_range(sensor, highest)

    def _finish(self, sensor: Sensor) -> None:
        find, keys = sensor.find, sensor.find.keys
        keys["period"] = rounded(sensor.track.period, 3)
        is_flat = find.type in ("position", "velocity") and not sensor.track.has_height
        if self._dimensions == 3 and is_flat and not (find.is_fix and find.type == "position"):
            keys["std"] = [float(np.ravel(keys["std"])[0])] * 2 + [NOT_MEASURED]
            keys["use_message_covariance"] = False
            find.notes.append("its z is always 0, and is ignored")
