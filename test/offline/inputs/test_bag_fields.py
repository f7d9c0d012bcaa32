"""--field, on bags."""

import math
import sqlite3
from contextlib import closing

import pytest

from test.offline import bags
from test.offline.bags import blank, record, records, write_bag
from test.offline.drives import EPOCH, drive, position_errors, process
from test.offline.inputs.listener import calls, listen, sources
from tfg_localization.offline.inputs import InputError, Topics

STORAGES = ["mcap", "sqlite3", "ros1"]
DRIVE = drive()


def bag_of(folder, messages, storage="mcap"):
    return write_bag(folder / "bag", sorted(messages, key=lambda message: message[2]), storage)


def number(topic, t, value, ros1=False, kind="Float64"):
    message = blank(f"std_msgs/msg/{kind}", ros1)
    message.data = value
    return record(topic, t, message, ros1)


def with_speed_in_a_point(ros1=False):
    """The drive, with its wheels as km/h in a PointStamped that was recorded 0.1 s late."""
    yield from (message for message in records(DRIVE, ros1) if message[0] != "/odom")
    for t, speed in DRIVE.wheels[["t", "speed"]].tolist():
        message = blank("geometry_msgs/msg/PointStamped", ros1)
        stamp = message.header.stamp
        stamp.sec, stamp.nanosec = divmod(round((EPOCH + t) * 1e6) * 1000, 10**9)
        message.point.y = 3.6 * speed
        yield record("/speedsteer", t + 0.1, message, ros1)


def vehicle_states(ros1=False):
    """All sensors in a type of the robot's own, which repeats each fix until the next."""
    for n in range(12):
        message = blank(bags.VEHICLE, ros1)
        message.micros = round((EPOCH + n / 8) * 1e6)
        message.wheels[1], message.lat, message.lon = 200, 480_000_000 + n // 4 * 100, 25_000_000
        yield record("/state", n / 8 + 0.05, message, ros1)


STATE_FIELDS = ["wheel.vx=/state/wheels[1][cm/s]", "gnss.lat=/state/lat", "gnss.lon=state.lon"]


@pytest.mark.parametrize("storage", STORAGES)
def test_a_speed_in_any_message_is_read_with_its_stamp(tmp_path, storage):
    bag = bag_of(tmp_path, with_speed_in_a_point(storage == "ros1"), storage)
    topics = Topics(fields=["wheel.vx=/speedsteer/point.y[km/h]"])
    heard, notes = listen(bag, topics)
    t, speed, *_ = zip(*calls(heard, "add_wheels"), strict=True)
    assert t == pytest.approx(EPOCH + DRIVE.wheels.t, abs=1e-5)
    assert speed == pytest.approx(DRIVE.wheels.speed)
    assert not notes
    _, rows = process(bag, tmp_path, topics, datum=DRIVE.scenario.datum)
    assert position_errors(rows, DRIVE, EPOCH)[-1] < 0.15


@pytest.mark.parametrize("storage", STORAGES)
def test_values_on_a_topic_each_are_joined(tmp_path, storage):
    ros1, messages = storage == "ros1", []
    for n in range(1, 5):
        messages += [number("/lat", n, 48 + n / 10, ros1), number("/lon", n + 0.01, n, ros1)]
        messages += [number("/speed", n, 2, ros1, "Float32"), number("/rate", n, 90, ros1)]
    fields = ["gnss.lat=/lat", "gnss.lon=/lon/data", "wheel.vx=speed", "gyro.wz=-/rate[deg/s]"]
    bag = bag_of(tmp_path, messages, storage)
    heard, notes = listen(bag, Topics(fields=fields))
    assert [call[1:3] for call in calls(heard, "add_fix")] == [[48.2, 2], [48.3, 3], [48.4, 4]]
    assert calls(heard, "add_wheels")[0] == [EPOCH + 1, 2, 0, None]
    assert calls(heard, "add_gyro")[0][1] == pytest.approx(-math.pi / 2)
    assert not notes
    wheels = sources(bag, Topics(fields=fields))["wheels"]
    assert wheels == "speed [m/s assumed]; it has no stamps, so the time of recording is used"


@pytest.mark.parametrize("storage", STORAGES)
def test_a_robots_own_type_is_read_by_its_definition_in_the_bag(tmp_path, storage):
    bag = bag_of(tmp_path, vehicle_states(storage == "ros1"), storage)
    heard, _ = listen(bag, Topics(fields=[*STATE_FIELDS, "t=/state/micros"]))
    assert [call[:2] for call in calls(heard, "add_wheels")] == [
        [EPOCH + n / 8, 2] for n in range(12)
    ]
    for n, fix in zip(range(3), calls(heard, "add_fix"), strict=True):
        assert fix[:3] == pytest.approx([EPOCH + n / 2, 48 + n / 1e5, 2.5], abs=1e-9)


def test_a_bag_without_definitions_gives_standard_types_and_names_the_others(tmp_path):
    bag = bag_of(tmp_path, [*vehicle_states(), *with_speed_in_a_point()], "sqlite3")
    with closing(sqlite3.connect(next(bag.glob("*.db3")), isolation_level=None)) as database:
        database.execute("DROP TABLE message_definitions")  # as on Humble
    heard, _ = listen(bag, Topics(fields=["wheel.vx=/speedsteer/point/y"]))
    assert len(calls(heard, "add_wheels")) == 200
    with pytest.raises(InputError, match="VehicleState, and the bag does not hold its definition"):
        listen(bag, Topics(fields=STATE_FIELDS))


def test_a_damaged_message_is_left_out_and_named(tmp_path):
    messages = list(vehicle_states())
    messages[5] = (*messages[5][:3], messages[5][3][:9])
    heard, (note,) = listen(bag_of(tmp_path, messages), Topics(fields=STATE_FIELDS))
    assert len(calls(heard, "add_wheels")) == 11
    assert "some messages on /state are damaged" in note


def test_a_refusal_holds_the_likely_fields(tmp_path):
    with pytest.raises(InputError) as refusal:
        listen(bag_of(tmp_path, with_speed_in_a_point()))
    assert refusal.value.flags == ["--field", "wheel.vx=/speedsteer/point.y[UNIT]"]
    with pytest.raises(InputError) as refusal:
        listen(write_bag(tmp_path / "other", vehicle_states()))
    expected = ["wheel.vx=/state/wheels[0][UNIT]", "gnss.lat=/state/lat", "gnss.lon=/state/lon"]
    assert refusal.value.flags[1::2] == expected
    assert "Other candidates for wheel.vx are /state/wheels[1]" in str(refusal.value)


MISTAKES = {
    "wheel.vx=/sped/data": "no such topic.*The topics are /state",
    "wheel.vx=/state/speed": r"no such numeric field; give one of micros, wheels\[0\].*lon$",
    "wheel.vx=/state": "no such numeric field",
    "wheel.vx=/state/wheels[2]": "no such numeric field",
    "wheel.vx=/state/__class__": "no such numeric field",
    "gyro.pitch=/state/lat": r"needs a --field for gyro.wz too",
    "heading.yaw=/state/wheels[1]": "200 is too large for rad",
    "gyro.t=/state/micros": "would not be used",
}


@pytest.mark.parametrize("field", MISTAKES)
def test_a_mistaken_field_is_named_with_its_cure(tmp_path, field):
    with pytest.raises(InputError, match=MISTAKES[field]):
        listen(bag_of(tmp_path, vehicle_states()), Topics(fields=[*STATE_FIELDS, field]))
