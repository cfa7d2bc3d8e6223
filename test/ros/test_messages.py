from dataclasses import fields

import support.needs_ros  # noqa: F401

# isort: split
import numpy as np
import pytest
from rclpy.serialization import deserialize_message, serialize_message

from rsm_scheduler.cycle import messages
from rsm_scheduler.drivers.decoding import decode
from rsm_scheduler.resources import share_folder
from rsm_scheduler.ros.encoding import encode, message_class


def test_every_message_has_the_fields_of_its_record():
    names = [path.stem for path in (share_folder() / "msg").glob("*.msg")]
    assert len(names) == len(messages.Record.__subclasses__())
    for name in names:
        defined = set(message_class(f"rsm_scheduler/msg/{name}").get_fields_and_field_types())
        assert {"header", "cycle"} <= defined
        assert defined - {"header"} == {f.name for f in fields(getattr(messages, name))} - {"time"}


def test_a_record_survives_the_wire():
    activation = messages.Activation(5, 7, ("gps", "höhe"), cut=True, covariance=np.eye(2) / 3)
    sample = messages.Sample(1_700_000_000_123_456_789, 0, "gps", np.array([0.1, np.nan]))
    message = encode(messages.CycleInputs(9, 7, (activation,), (sample,)))
    back = decode(
        messages.CycleInputs, deserialize_message(serialize_message(message), type(message))
    )
    assert (back.samples[0].time, back.activations[0].active) == (sample.time, activation.active)
    assert back.activations[0].cut and back.activations[0].covariance.tolist() == [
        1 / 3,
        0,
        0,
        1 / 3,
    ]
    assert back.samples[0].value == pytest.approx(sample.value, nan_ok=True)


def test_ints_and_numpy_values_become_the_fields_own_types():
    message = encode(
        messages.Certificate(
            np.int64(3), np.int32(1), 0, np.float32(2), 1, np.array(4), np.bool_(1)
        )
    )
    values = message.guaranteed_gain, message.best_possible_gain, message.worst_position_std
    assert [type(value) for value in (*values, message.cycle, message.exact)] == [float] * 3 + [
        int,
        bool,
    ]
    assert list(encode(messages.VehicleState(0, 1, np.arange(2))).state) == [0.0, 1.0]
