"""Real generated messages through the conversions that the filter node and the replay share."""

import support.needs_ros  # noqa: F401

# isort: split
import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, TwistWithCovarianceStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import FluidPressure, Imu, NavSatFix, Range
from support.graph import point
from transforms3d.euler import euler2quat

from rsm_scheduler.config.load import load_config
from rsm_scheduler.cycle.filtering.estimator import Estimator
from rsm_scheduler.drivers.intake import Intake
from rsm_scheduler.ros.encoding import set_stamp, set_vector

QUARTER = np.pi / 2
ATTITUDE = {"topic": "imu", "message": "sensor_msgs/Imu"}
UNEVEN = np.diag([1.0, 4, 9, 1, 1, 1]).ravel()


def turned(message, roll=0, pitch=0, yaw=0):
    turn = message.orientation
    turn.w, turn.x, turn.y, turn.z = euler2quat(roll, pitch, yaw).tolist()
    return message


def fix(latitude, longitude=8.0, status=0):
    message = NavSatFix(latitude=latitude, longitude=longitude, altitude=500.0)
    message.status.status = status
    return message


@pytest.fixture
def driver(write_config):
    def driver(kind, message, top=None, **keys):
        sensor = {"name": "s", "type": kind, "std": 0.1, "topic": "s", "message": message, **keys}
        path = write_config(sensors=[sensor], motion={"acceleration_noise": 1}, **top or {})
        config = load_config(path)
        estimator = Estimator(config.system)
        intake = Intake(config, estimator.tally)

        def hear(message, imu=None, arrival=0):
            if imu:
                intake.hear_driver("imu", imu, arrival)
            intake.hear_driver("s", message, arrival)
            return intake.close_cycle(0, 1).samples[0]

        hear.intake, hear.estimator = intake, estimator
        return hear

    return driver


def test_the_origin_comes_only_from_a_valid_fix(driver):
    hear = driver("position", "NavSatFix")
    assert hear(fix(0.0, 0.0, status=-1)).problem == "no_fix"
    assert "no place" in hear(fix(float("nan"))).problem
    assert hear(fix(47.0)).value == pytest.approx([0, 0, 0], abs=1e-6)
    assert hear(fix(47.001, 8.001)).value == pytest.approx([76.06, 111.18, 0], abs=0.01)


def test_the_origin_is_neither_null_island_nor_a_cold_starts_stale_fix(driver):
    hear = driver("position", "NavSatFix")
    assert hear(fix(0.0, 0.0)).problem
    assert hear(fix(52.0)).value == pytest.approx([0, 0, 0])
    assert [hear(fix(47.0)).value for _ in range(12)][-1] == pytest.approx([0, 0, 0])
    # Once it stands, a spoofed receiver cannot move it.
    assert [hear(fix(47.01)).value for _ in range(12)][-1][1] == pytest.approx(1112, abs=1)


def test_a_configured_origin_and_a_fixs_covariance(driver):
    message = fix(47.0)
    message.position_covariance = np.diag([1.0, 2, 3]).ravel()
    hear = driver("altitude", "NavSatFix", {"origin": [47, 8, 480]})
    assert hear(message).value == pytest.approx([20]) and not hear(message).covariance.size
    message.position_covariance_type = NavSatFix.COVARIANCE_TYPE_DIAGONAL_KNOWN
    assert hear(message).covariance.tolist() == [3]
    assert not driver("altitude", "NavSatFix", use_message_covariance=False)(
        message
    ).covariance.size


@pytest.mark.parametrize("distance", [np.inf, -np.inf, np.nan, 0.125, 31.0])
def test_a_range_with_no_return(driver, distance):
    hear = driver("range", "Range", position=[0, 0, 0])
    assert hear(Range(range=2.0, min_range=0.25, max_range=30.0)).value.tolist() == [2]
    assert hear(Range(range=distance, min_range=0.25, max_range=30.0)).problem == "no_return"


def test_a_tilted_altimeter(driver):
    hear = driver("altitude", "Range", {"attitude": ATTITUDE})
    assert "attitude" in hear(Range(range=10.0)).problem
    assert hear(Range(range=10.0), turned(Imu(), roll=0.5)).value == pytest.approx(
        [10 * np.cos(0.5)]
    )
    assert hear(Range(range=10.0), turned(Imu(), pitch=1.3)).problem == "no_return"


def test_pressure_follows_the_standard_atmosphere(driver):
    hear = driver("altitude", "FluidPressure")
    assert "pascals" in hear(FluidPressure(fluid_pressure=1013.25)).problem
    assert hear(FluidPressure(fluid_pressure=101325.0)).value.tolist() == [0]
    sample = hear(FluidPressure(fluid_pressure=89874.6, variance=100.0))
    assert sample.value == pytest.approx([1000], abs=0.1)
    assert sample.covariance == pytest.approx([(10 / 10.9) ** 2], rel=0.01)


def test_an_odometrys_twist_is_rotated_with_its_covariance(driver):
    message = Odometry()
    turned(message.pose.pose, yaw=QUARTER)
    set_vector(message.twist.twist.linear, [2, 1, 3])
    message.twist.covariance = UNEVEN
    sample = driver("velocity", "Odometry")(message)
    assert sample.value == pytest.approx([-1, 2, 3])
    assert sample.covariance == pytest.approx(np.diag([4, 1, 9]))
    # In NED a quarter turn faces east, y is to the right and z is down.
    assert driver("velocity", "Odometry", frame="ned")(message).value == pytest.approx([2, -1, -3])


def test_ned_sources_become_enu(driver):
    pose, plain, twist = PoseWithCovarianceStamped(), PoseStamped(), TwistWithCovarianceStamped()
    for vector in (pose.pose.pose.position, plain.pose.position, twist.twist.twist.linear):
        set_vector(vector, [1, 2, 3])
    pose.pose.covariance = twist.twist.covariance = UNEVEN
    for kind, message in (
        ("position", pose),
        ("position", plain),
        ("position", point([1, 2, 3])),
        ("velocity", twist),
    ):
        sample = driver(kind, type(message).__name__, frame="ned")(message)
        assert sample.value.tolist() == [2, 1, -3]
        if message is pose or message is twist:
            assert sample.covariance.diagonal().tolist() == [4, 1, 9]


def test_a_body_twist_uses_an_imu_mounted_on_its_side_and_loses_the_lever_arms_share(driver):
    attitude = {"attitude": ATTITUDE | {"mount": [QUARTER, 0, 0]}}
    hear = driver(
        "velocity", "TwistWithCovarianceStamped", attitude, frame="body", lever_arm=[1, 0, 0]
    )
    message = TwistWithCovarianceStamped()
    set_vector(message.twist.twist.linear, [3, 0.5, 0])
    message.twist.twist.angular.z = 0.5
    assert hear(message, turned(Imu(), roll=QUARTER, yaw=QUARTER)).value == pytest.approx([0, 3, 0])


def test_an_antenna_off_centre_turning_on_the_spot_stays_put(driver):
    hear = driver("position", "PointStamped", {"attitude": ATTITUDE}, lever_arm=[0.5, 0, 0])
    hear.estimator.step(hear.intake.close_cycle(0, 0))
    for cycle in range(1, 60):
        time, yaw = cycle * 10**8, cycle / 5
        imu = turned(Imu(), yaw=yaw)
        set_stamp(imu.header.stamp, time)
        hear.intake.hear_driver("imu", imu, time)
        hear.intake.hear_driver("s", point([3 + np.cos(yaw) / 2, np.sin(yaw) / 2], time), time)
        report = hear.estimator.step(hear.intake.close_cycle(time, cycle))
        assert cycle < 10 or report.state[:3] == pytest.approx([3, 0, 0], abs=0.002)


def test_arrival_time_replaces_the_stamp_on_request(driver):
    assert driver("position", "PointStamped")(point([1, 2], 5), arrival=99).time == 5
    assert (
        driver("position", "PointStamped", stamp="arrival")(point([1, 2], 5), arrival=99).time == 99
    )


def test_a_lever_arm_that_counts_as_noise_is_not_scaled(driver):
    keys = {"lever_arm": [0.3, 0, 0.4], "scale": 0.01}
    hear = driver("position", "PointStamped", {"attitude": ATTITUDE}, **keys)
    centimetres = hear(point([100, 200, 300])).covariance
    assert centimetres == pytest.approx((10**2 + 50**2) * np.eye(3))


def test_without_an_attitude_the_lever_arm_counts_as_noise(driver):
    hear = driver("position", "PointStamped", {"attitude": ATTITUDE}, lever_arm=[0.3, 0, 0.4])
    sample = hear(point([1, 2, 3]))
    assert sample.value.tolist() == [1, 2, 3] and not sample.offset.size
    assert sample.covariance == pytest.approx((0.1**2 + 0.5**2) * np.eye(3))
    assert hear.estimator.tally.by_sensor() == {"s": {"no_attitude": 1}}
