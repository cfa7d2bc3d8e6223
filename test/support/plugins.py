"""Sensor models as users write them, and a vehicle to track with them."""

from pathlib import Path

import numpy as np

from rsm_scheduler import InputError, Localizer, SensorModel

EXAMPLE = Path(__file__).parents[2] / "examples/elevation_plugin"


class Elevation(SensorModel):
    """It has no `position`, so nothing tells the filter where its mast is."""

    def __init__(self, mast):
        self.mast = np.array(mast)

    def measure(self, position, velocity):
        offset = position - self.mast
        return np.arctan2(offset[2], np.hypot(*offset[:2]))


class Radar(SensorModel):
    angular = (False, True)

    def __init__(self, position):
        self.place = position

    def measure(self, position, velocity):
        offset = position - self.place
        return [np.linalg.norm(offset), np.arctan2(offset[1], offset[0])]


class Doppler(SensorModel):
    def __init__(self, position):
        self.place = position

    def measure(self, position, velocity):
        return (position - self.place) @ velocity / np.linalg.norm(position - self.place)


class ExactDoppler(Doppler):
    def jacobian(self, position, velocity):
        distance = np.linalg.norm(position - self.place)
        unit = (position - self.place) / distance
        return [*(velocity - unit * (unit @ velocity)) / distance, *unit]


class Odometer(SensorModel):
    def measure(self, position, velocity):
        return max(0.0, np.linalg.norm(velocity))


class Camera(SensorModel):
    def measure(self, position, velocity):
        if position[1] < 0:
            raise ValueError("behind it")
        return position[:2] if position[0] < 0 else np.nan


class Faulty(SensorModel):
    """It reads x, and goes wrong beyond that x."""

    def __init__(self, how: str, beyond=-np.inf):
        self.how, self.beyond = how, beyond
        if how == "refuses":
            raise InputError("how must be something else")
        if how == "is not made":
            raise OSError("no calibration file")

    def measure(self, position, velocity):
        if position[0] < self.beyond:
            return position[0]
        if self.how == "exits":
            raise SystemExit("no licence")
        return {"nan": np.nan, "inf": np.inf, "text": "far", "none": None}[self.how]


class Keys(SensorModel):
    def __init__(self, serial: str, gainDb, count=1, **more):
        Keys.last = {"serial": serial, "gainDb": gainDb, "count": count} | more

    def measure(self, position, velocity):
        return position[0]


class Clash(Keys):
    def __init__(self, scale):
        pass


def entry_points():
    models = (Elevation, Radar, Doppler, ExactDoppler, Odometer, Camera, Faulty, Keys, Clash)
    named = {f"test_{it.__name__.lower()}": f"{__name__}:{it.__name__}" for it in models}
    return named | {"missing": "no_such_module:Model", "other": "math:sin", "range": "math:cos"}


def circling(time, centre=(0, 0, 0), radius=10):
    """The position and the velocity, at 2 m/s."""
    cos, sin = np.cos(2 * time / radius), np.sin(2 * time / radius)
    return np.array([radius * cos, radius * sin, 15]) + centre, np.array([-2 * sin, 2 * cos, 0])


def track(keys, read, path=circling, seconds=12, seed=0):
    """`read` maps a sensor's keys, the time, and the true state to a reading without noise.

    Returns the estimates, and their errors.
    """
    usual = {"rate": 5, "alpha": len(keys["sensors"]), "beta": 0}
    keys = usual | {"motion": {"acceleration_noise": 0.3}} | keys
    localizer, random, estimates = Localizer(keys), np.random.default_rng(seed), []
    for time in np.arange(1, seconds * keys["rate"]) / keys["rate"]:
        for sensor in keys["sensors"]:
            value = read(sensor, time, *path(time)) if sensor["name"] in localizer.active else None
            if value is not None:
                localizer.add(sensor["name"], time, random.normal(value, sensor["std"]))
        estimates.append(localizer.step(time))
    errors = [it.position - path(it.time)[0][: len(it.position)] for it in estimates]
    return estimates, np.linalg.norm(errors, axis=1)
