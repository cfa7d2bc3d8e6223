"""From satellite fixes and air pressures to metres in the world."""

import logging
from math import nan

import numpy as np
from pymap3d import geodetic2enu

from rsm_scheduler.arrays import Array
from rsm_scheduler.cycle.messages import NO_FIX
from rsm_scheduler.drivers.origin import Datums, Origin, is_null_island
from rsm_scheduler.drivers.quantities import Fix, Pressure, Unusable

logger = logging.getLogger("rsm_scheduler")

# The standard atmosphere: height = SCALE (1 − (p / p₀)^EXPONENT).
ATMOSPHERE_SCALE, ATMOSPHERE_EXPONENT = 44330.77, 0.190263


class Geography:
    def __init__(self, origin: Array | None, datums: Datums) -> None:
        """`datums` gains whatever is taken from a first sample."""
        self._configured, self._datums = origin, datums
        self._origin = Origin(datums)

    def place_of(self, time: int, fix: Fix) -> Array:
        """East, north and up. The last is NaN if the fix has no altitude."""
        if not (abs(fix.latitude) <= 90 and abs(fix.longitude) <= 180):
            raise Unusable(f"latitude {fix.latitude} and longitude {fix.longitude} are no place")
        has_altitude = abs(fix.altitude) < 1e6
        here = [float(fix.latitude), float(fix.longitude), fix.altitude if has_altitude else nan]
        origin = self._configured
        if is_null_island(here) and (origin is None or max(abs(origin[:2])) > 1):
            raise Unusable(NO_FIX)
        if origin is None:
            origin = np.array(self._origin.follow(time, here))
            if np.isnan(origin[2]):
                origin[2:] = self._datum("origin's altitude", here[2:]) if has_altitude else 0.0
        height = fix.altitude if has_altitude else origin[2]
        east, north, up = geodetic2enu(fix.latitude, fix.longitude, height, *origin)
        return np.array([east, north, up if has_altitude else nan], dtype=float)

    def height_of(
        self, name: str, air: Pressure, reference: float | None, scale: float
    ) -> tuple[float, float]:
        """Above the place where the pressure is `reference`, and its variance.

        The filter will multiply it by `scale`. A scale that makes an impossible pressure possible
        is the pressure's unit instead, and so the height is divided by it here.
        """
        if not _is_air(air.pascals):
            if not _is_air(air.pascals * scale):
                raise Unusable(_no_air(air.pascals))
            mended = Pressure(air.pascals * scale, air.variance * scale**2)
            height, variance = self.height_of(name, mended, reference, 1.0)
            return height / scale, variance / scale**2
        if reference is None:
            (reference,) = self._datum(f"reference_pressure of {name}", [air.pascals])
        ratio = (air.pascals / reference) ** ATMOSPHERE_EXPONENT
        slope = ATMOSPHERE_SCALE * ATMOSPHERE_EXPONENT * ratio / air.pascals
        return ATMOSPHERE_SCALE * (1 - ratio), air.variance * slope**2

    def _datum(self, key: str, first_seen: list[float]) -> list[float]:
        if key not in self._datums:
            logger.warning("no %s is configured; using the first sample, %s", key, first_seen)
        return self._datums.setdefault(key, first_seen)


def _is_air(pascals: float) -> bool:
    return 10_000 <= pascals <= 200_000


def _no_air(pascals: float) -> str:
    units = [scale for scale in (0.01, 100, 1000) if _is_air(pascals * scale)]
    advice = f"; if the driver's unit is wrong, write 'scale: {units[-1]:g}'" if units else ""
    return f"{pascals:g} is no air pressure in pascals{advice}"
