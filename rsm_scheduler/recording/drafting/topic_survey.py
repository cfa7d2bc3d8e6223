"""Surveys a bag or a flight log: what may be sensors, and their samples under each attitude."""

import logging
from collections import Counter
from collections.abc import Iterator
from itertools import islice

import numpy as np
from transforms3d.euler import mat2euler

from rsm_scheduler.config import message_kinds as kinds
from rsm_scheduler.config.wiring import ROS_NAME
from rsm_scheduler.cycle.messages import IMU, SECOND
from rsm_scheduler.cycle.tally import Tally
from rsm_scheduler.drivers import standard, topics
from rsm_scheduler.drivers.adapters import adapter_for, lacking_field
from rsm_scheduler.drivers.axes import rotation_of
from rsm_scheduler.drivers.frames import Frames
from rsm_scheduler.drivers.intake import Intake
from rsm_scheduler.drivers.origin import Datums
from rsm_scheduler.errors import InputError
from rsm_scheduler.recording.drafting import names
from rsm_scheduler.recording.drafting.survey import Find, Keys, Survey, View, provisional_config
from rsm_scheduler.recording.drafting.topic_finds import (
    FIRST_MESSAGES,
    finds_on,
    has_position,
    source_keys,
)
from rsm_scheduler.recording.drafting.vehicles import belongs_to
from rsm_scheduler.recording.topic_log import TopicLog

logger = logging.getLogger("rsm_scheduler")

MAX_ATTITUDES = 3
CYCLE = SECOND // 10


def survey_topics(log: TopicLog, namespace: str) -> Survey:
    present = [
        name
        for name in sorted(log.types)
        if log.counts[name] and ROS_NAME.fullmatch(name) and belongs_to(name, namespace)
    ]
    clock = log.find(topics.CLOCK, topics.CLOCK_MESSAGE)
    frames = Frames()
    for transforms in log.static_transforms():
        frames.hear_static(transforms)
    finds = [find for topic in present for find in finds_on(log, topic, frames, clock)]
    if not finds:
        raise InputError(
            f"{log.path}: found no sensor; one in another type of message needs a 'field', which "
            f"you must write yourself; {log.listing()}"
        )
    _name_uniquely(finds)
    views = list(islice(_views(log, present, frames), MAX_ATTITUDES)) or [View()]
    if views[0].attitude is None:
        for find in finds:
            find.keys.pop("lever_arm", None)
    survey = Survey(finds, views)
    read = {f"/{find.keys['topic'].lstrip('/')}" for find in finds}
    unread = [it for it in present if f"/{it.lstrip('/')}" not in read and has_position(log, it)]
    if unread:
        survey.remarks.append(
            f"Left out {', '.join(unread)}: a position in such a message needs a 'field'. Add it "
            "if it is a sensor's, and not an estimate made from the other sensors."
        )
    _listen(log, survey, clock)
    odometry = (views[0].track(it.name) for it in finds if it.is_odometry and it.type == "position")
    survey.is_on_ground = any(
        track and track.extent[2] == 0 < track.extent[0] for track in odometry
    )
    return survey


def _name_uniquely(finds: list[Find]) -> None:
    taken: Counter[str] = Counter()
    for find in finds:
        name = (
            "".join(filter(str.isprintable, find.name.replace(";", "_")))[:90].strip() or "sensor"
        )
        taken[name] += 1
        find.keys["name"] = name if taken[name] == 1 else f"{name}#{taken[name]}"


def _views(log: TopicLog, present: list[str], frames: Frames) -> Iterator[View]:
    """IMUs and autopilots come before poses, whose heading may be only a frame's own."""
    imus = [it for it in present if log.types[it] in kinds.IMU_MESSAGES and _has_force(log, it)]
    imus.sort(key=lambda topic: -log.counts[topic])
    attitudes = [it for it in present if log.types[it] in kinds.ATTITUDE_MESSAGES]
    for topic in sorted(attitudes, key=lambda it: log.types[it] in kinds.POSES):
        if not names.COMMAND.search(topic) and (keys := _attitude_keys(log, topic, frames)):
            imu = topic if topic in imus else next(iter(imus), None)
            yield View(keys, source_keys(log, imu) if imu else None)


def _has_force(log: TopicLog, topic: str) -> bool:
    """An Imu message may hold an orientation alone."""
    first = (message for _, _, message in islice(log.messages([topic]), FIRST_MESSAGES))
    try:
        return any(adapter_for(log.types[topic]).specific_force(it) is not None for it in first)
    except AttributeError:
        return True  # The field is named when the topic is read.


def _attitude_keys(log: TopicLog, topic: str, frames: Frames) -> Keys | None:
    kind, keys = log.types[topic], source_keys(log, topic)
    turns, message = set(), None
    for _, _, message in log.messages([topic]):
        try:
            turn = adapter_for(kind).orientation(message)
        except AttributeError as error:
            logger.warning("%s is no attitude: %s", topic, lacking_field(error))
            return None
        turns.add(turn if rotation_of(turn) is not None else None)
        if len(turns) > FIRST_MESSAGES:
            break
    # A driver that has no orientation often sends the identity.
    rotations = [rotation_of(turn) for turn in turns if turn and turn != (1, 0, 0, 0)]
    if not rotations:
        return None
    is_imu = kind == kinds.IMU
    device = frames.on_vehicle((standard.frame_id if is_imu else standard.child_frame_id)(message))
    if device and (angles := np.round(mat2euler(device.rotation), 4) + 0.0).any():
        keys["mount"] = angles.tolist()  # Beside a yaw_offset, tf's would not be used.
    elif is_imu and not device:
        # The vehicle starts about level, so a quarter or a half turn is the device's mount.
        up = np.mean([rotation[2] for rotation in rotations if rotation is not None], axis=0)
        pitch = -np.arcsin(np.clip(up[0], -1, 1))
        roll = np.arctan2(up[1], up[2]) if abs(pitch) < np.pi / 4 else 0.0
        quarters = np.round(np.array([roll, pitch, 0]) / (np.pi / 2))
        if quarters.any():
            keys["mount"] = (np.round(quarters * np.pi / 2, 4) + 0.0).tolist()
    return keys


def _listen(log: TopicLog, survey: Survey, clock: str | None) -> None:
    """Through the conversions that a replay uses."""
    datums: Datums = {}
    listeners = []
    for view in survey.views:
        config = provisional_config(survey.finds, view)
        intake = Intake(config, Tally(quiet=True), datums)
        for transforms in log.static_transforms():
            intake.drivers.frames.hear_static(transforms)
        own = {topic.lstrip("/"): topic for topic in (it.topic for it in config.sources)}
        listeners.append((view, intake, own))
    wanted = [it for it in log.types if any(it.lstrip("/") in own for _, _, own in listeners)]

    def close_cycle(now: int) -> None:
        for view, intake, _ in listeners:
            for sample in intake.close_cycle(now, 1).samples:
                if sample.sensor == IMU:
                    view.add(sample, now)

    closed = arrival = 0
    for topic, arrival, message in log.arrivals(wanted, clock):
        for view, intake, own in listeners:
            if name := own.get(topic.lstrip("/")):
                for sample in intake.hear_driver(name, message, arrival):
                    view.add(sample, arrival)
        if abs(arrival - closed) > CYCLE:
            close_cycle(closed := arrival)
    close_cycle(arrival)
    survey.origin = datums.get("origin")
