import re
import shutil
import sqlite3
import struct
import sys
from contextlib import closing

import numpy as np
import pytest

from test.offline import bags
from test.offline.bags import blank, blob, record, records, write_bag
from test.offline.drives import EPOCH, drive, position_errors, process
from test.offline.inputs.listener import listen
from tfg_localization.localizer import Datum
from tfg_localization.offline.inputs import InputError, Topics
from tfg_localization.offline.inputs.bags import compression, mcap

TWIST = "geometry_msgs/msg/TwistStamped"
DRIVE = drive()
MESSAGES = list(records(DRIVE))
FORMS = [
    ("mcap", None),
    ("mcap", "storage"),
    ("mcap", "file"),
    ("mcap", "message"),
    ("sqlite3", None),
    ("sqlite3", "file"),
    ("sqlite3", "message"),
    ("ros1", None),
    ("ros1", "bz2"),
    ("ros1", "lz4"),
]


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    heard, notes = listen(write_bag(tmp_path_factory.mktemp("plain") / "bag", MESSAGES))
    assert not notes
    return heard


def written(folder, storage, compression=None, extra=()):
    """The bag's one data file."""
    messages = records(DRIVE, ros1=True) if storage == "ros1" else MESSAGES
    messages = sorted([*messages, *extra], key=lambda message: message[2])
    path = write_bag(
        folder / ("drive.bag" if storage == "ros1" else "drive"), messages, storage, compression
    )
    return path if path.is_file() else next(path.glob("drive*"))


def test_a_bag_is_followed_to_centimetres(tmp_path):
    bag = write_bag(tmp_path / "bag", MESSAGES)
    outcome, rows = process(bag, tmp_path, datum=DRIVE.scenario.datum)
    assert outcome.health.counts == {"gyro": 400, "wheels": 200, "gnss": 100}
    assert position_errors(rows, DRIVE, EPOCH)[-1] < 0.15


@pytest.mark.parametrize(("storage", "compression"), FORMS)
def test_every_form_reads_the_same_bare_or_in_its_folder(tmp_path, expected, storage, compression):
    file = written(tmp_path, storage, compression, [blob(5, 100, storage == "ros1")])
    assert listen(file) == listen(file.parent) == (expected, [])
    (file.parent / "metadata.yaml").unlink(missing_ok=True)
    assert listen(file.parent) == (expected, [])


@pytest.mark.parametrize("storage", ["mcap", "sqlite3"])
def test_a_split_bag_plays_in_time_order_and_a_lost_part_is_named(tmp_path, expected, storage):
    folder = tmp_path / "split"
    folder.mkdir()
    for part in range(12):  # as text, 10 sorts before 2
        bag = write_bag(tmp_path / f"drive_{part}", MESSAGES[part * 59 : part * 59 + 59], storage)
        shutil.move(next(bag.glob("drive*")), folder)
    assert listen(folder) == (expected, [])
    names = [file.name for file in folder.iterdir()] + ["drive_12.mcap"]
    metadata = f"rosbag2_bagfile_information: {{relative_file_paths: {names}}}"
    (folder / "metadata.yaml").write_text(metadata)
    heard, (note,) = listen(folder)
    assert heard == expected
    assert "drive_12.mcap" in note


@pytest.mark.parametrize("storage", ["mcap", "sqlite3", "ros1"])
def test_a_bag_written_topic_by_topic_plays_in_time_order(tmp_path, expected, storage):
    order = list(bags.TOPICS.values())
    messages = sorted(records(DRIVE, storage == "ros1"), key=lambda m: order.index(m[0]))
    heard, _ = listen(write_bag(tmp_path / "drive", messages, storage))
    assert [call[1] for call in heard] == [call[1] for call in expected]


@pytest.mark.parametrize("tail", [b"", bytes(5000)], ids=["cut", "zeroed"])
@pytest.mark.parametrize(("storage", "compression"), FORMS)
def test_a_cut_off_bag_gives_its_start_and_says_so(tmp_path, expected, storage, compression, tail):
    noise = np.random.default_rng(0).bytes  # so that there is more than one compressed block
    padding = [blob(t + 0.01, 20_000, storage == "ros1") for t in range(20)]
    file = written(
        tmp_path, storage, compression, [(*m[:3], m[3][:8] + noise(20_000)) for m in padding]
    )
    file.write_bytes(data := file.read_bytes()[: file.stat().st_size * 3 // 4] + tail)
    heard, (note,) = listen(file.parent)
    assert "cut off" in note
    assert len(expected) / 4 < len(heard) < len(expected)
    assert heard[:-2] == expected[: len(heard) - 2]
    assert file.read_bytes() == data


def test_a_ros1_bag_that_was_never_closed_is_read_to_its_end(tmp_path, expected):
    data = bytearray(written(tmp_path, "ros1").read_bytes())
    header = data.rindex(b"compression=none")
    size = data.index(b"size=", header - 30) + len(b"size=")
    body = max(size + 4, header + len(b"compression=none")) + 4
    end = body + struct.unpack_from("<I", data, size)[0]
    index = data.index(b"index_pos=") + len(b"index_pos=")
    data[body - 4 : body], data[size : size + 4], data[index : index + 8] = map(bytes, (4, 4, 8))
    (tmp_path / "drive.bag.active").write_bytes(data[:end])
    heard, (note,) = listen(tmp_path / "drive.bag.active")
    assert heard == expected
    assert "cut off" in note


def test_rows_that_are_still_in_the_write_ahead_log_are_read_from_a_copy(tmp_path, expected):
    file, crashed = written(tmp_path, "sqlite3"), tmp_path / "crashed"
    with closing(sqlite3.connect(file, isolation_level=None)) as database:
        late = database.execute("SELECT * FROM messages WHERE id > 300").fetchall()
        database.execute("DELETE FROM messages WHERE id > 300")
        database.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = OFF; BEGIN")
        database.executemany("INSERT INTO messages VALUES (?, ?, ?, ?)", late)
        database.execute("COMMIT")
        shutil.copytree(file.parent, crashed)
    before = {path: path.read_bytes() for path in crashed.iterdir()}
    assert listen(crashed)[0] == expected
    assert {path: path.read_bytes() for path in crashed.iterdir()} == before


def test_an_mcap_without_chunks_or_index_is_read(tmp_path, expected):
    data = written(tmp_path, "mcap").read_bytes()
    chunk = len(mcap.MAGIC) + 9 + struct.unpack_from("<Q", data, len(mcap.MAGIC) + 1)[0]
    size = struct.unpack_from("<Q", data, chunk + 1)[0]
    footer = b"\x02" + struct.pack("<Q", 20) + bytes(20) + mcap.MAGIC
    (tmp_path / "fast.mcap").write_bytes(
        data[:chunk] + data[chunk + 49 : chunk + 9 + size] + footer
    )
    assert listen(tmp_path / "fast.mcap") == (expected, [])


@pytest.mark.parametrize("storage", ["mcap", "sqlite3", "ros1"])
def test_damage_anywhere_gives_data_or_a_message(tmp_path, storage):
    file, random = written(tmp_path, storage), np.random.default_rng(0)
    whole, read = file.read_bytes(), 0
    for place in (len(whole) * random.random(25) ** 3).astype(int):
        file.write_bytes(whole[:place] + random.bytes(64) + whole[place + 64 :])
        try:
            read += bool(listen(file)[0])
        except InputError as error:
            assert str(file) in str(error)
    assert read > 12


def test_other_topics_are_never_deserialised(tmp_path, expected):
    garbage = ("/camera", "sensor_msgs/msg/Image", MESSAGES[50][2], b"\xff" * 9)
    assert listen(written(tmp_path, "mcap", extra=[garbage])) == (expected, [])


def test_several_topics_of_a_type_are_listed_and_can_be_picked(tmp_path, expected):
    file = written(tmp_path, "mcap", extra=[record("/odometry/filtered", 1, blank(bags.ODOMETRY))])
    with pytest.raises(InputError, match=r"/odom \(Odometry, 200\), /odometry/filt.*--wheel-topic"):
        listen(file)
    assert listen(file, Topics(wheel="odom"))[0] == expected
    with pytest.raises(InputError, match="no Imu messages on /imu; it has /imu/data"):
        listen(file, Topics(imu="/imu", wheel="/odom"))


def test_a_command_beside_the_wheels_needs_no_flag(tmp_path, expected):
    file = written(tmp_path, "mcap", extra=[record("/cmd_vel", 1, blank(TWIST))])
    assert listen(file) == (expected, [])


def test_joint_states_are_the_wheels_only_once_their_names_are_set(tmp_path, expected):
    joints = record("/joint_states", 1, blank("sensor_msgs/msg/JointState"))
    file = written(tmp_path, "mcap", extra=[joints])
    assert listen(file)[0] == expected
    heard, _ = listen(file, left_joints=["l"], right_joints=["r"], wheel_radius=0.1)
    assert not any(call[0] == "add_wheels" for call in heard)


def test_a_missing_sensor_is_named_with_what_the_bag_has(tmp_path):
    bag = write_bag(tmp_path / "bag", [m for m in MESSAGES if m[1] != bags.FIX])
    with pytest.raises(InputError, match="no NavSatFix messages; it has /imu/data"):
        listen(bag)


@pytest.mark.parametrize("storage", ["mcap", "ros1"])
def test_the_antenna_in_tf_static_is_the_prior(tmp_path, storage):
    ros1 = storage == "ros1"
    message, edge = blank(bags.TF, ros1), blank("geometry_msgs/msg/TransformStamped", ros1)
    edge.header.frame_id, edge.child_frame_id = "base_link", "gps"
    edge.transform.translation.x, edge.transform.rotation.w = 0.6, 1.0
    message.transforms = [edge]
    heard, _ = listen(written(tmp_path, storage, extra=[record("/tf_static", 0, message, ros1)]))
    assert ("suggest_lever_arm", 0.6, 0.0, 0.0) in heard


def test_a_chunk_past_the_limit_is_refused(tmp_path, monkeypatch):
    file = written(tmp_path, "mcap", "storage")
    monkeypatch.setattr(compression, "MAX_BLOCK", 100_000)
    with pytest.raises(InputError, match="chunk over the limit"):
        listen(file)


def test_the_husky_bag_follows_its_fixes_as_its_csv_form_does(recordings, tmp_path):
    _, bag = process(recordings / "husky.bag", tmp_path / "bag")
    outcome, table = process(recordings / "husky_parking_lot", tmp_path / "csv")
    fixes = np.genfromtxt(recordings / "husky_parking_lot/gnss.csv", delimiter=",", names=True)
    x, y = Datum(*outcome.origin).to_map(fixes["lat"], fixes["lon"])
    errors = np.interp(fixes["t"], bag["t"], bag["x"] + 1j * bag["y"]) - (x + 1j * y)
    assert np.sqrt(np.mean(abs(errors) ** 2)) < 3
    turn = np.interp(table["t"], bag["t"], np.exp(1j * bag["yaw"])) / np.exp(1j * table["yaw"])
    # They differ a little, as only the bag has the wheels' yaw rate and the IMU's tilt.
    degrees = np.degrees(np.abs(np.angle(turn[table["t"] > table["t"][0] + 60])))
    assert np.quantile(degrees, 0.95) < 5


@pytest.mark.parametrize("filler", [b"\0", b"\xff"])
@pytest.mark.parametrize("storage", ["mcap", "sqlite3", "ros1"])
def test_reading_goes_on_after_a_hole_and_its_size_is_told(tmp_path, expected, storage, filler):
    file = written(tmp_path, storage)
    data = file.read_bytes()
    start = len(data) // 4 // 4096 * 4096
    file.write_bytes(data[:start] + filler * 32_768 + data[start + 32_768 :])
    heard, (note,) = listen(file)
    messages = [call for call in heard if call[0].startswith("add_")]
    lost, seconds = re.search(
        r"damaged: (\d+) of its 700 messages.* about ([\d.]+) s", note
    ).groups()
    assert int(lost) == pytest.approx(700 - len(messages), abs=2)
    assert 20 < int(lost) < 120
    assert float(seconds) == pytest.approx(int(lost) / 35, abs=0.1)
    assert [call[:2] for call in heard[-300:]] == [call[:2] for call in expected[-300:]]


@pytest.mark.parametrize("storage", ["mcap", "ros1"])
def test_a_bag_whose_start_is_destroyed_gives_the_rest(tmp_path, expected, storage):
    file = written(tmp_path, storage)
    file.write_bytes(bytes(20_000) + file.read_bytes()[20_000:])
    heard, (note,) = listen(file)
    assert "damaged" in note
    assert [call[:2] for call in heard[-600:]] == [call[:2] for call in expected[-600:]]


def test_an_mcap_whose_summary_has_channels_but_no_schemas_is_read(tmp_path, expected):
    data = written(tmp_path, "mcap").read_bytes()
    kept, offset = [mcap.MAGIC], len(mcap.MAGIC)
    while offset < len(data) - len(mcap.MAGIC):
        end = offset + 9 + struct.unpack_from("<Q", data, offset + 1)[0]
        kept += [data[offset:end]] * (data[offset] != mcap.SCHEMA)
        offset = end
    (tmp_path / "lean.mcap").write_bytes(lean := b"".join([*kept, mcap.MAGIC]))
    assert len(lean) < len(data)
    assert listen(tmp_path / "lean.mcap") == (expected, [])


def receiver_message(topic, msgtype, frame="gps", ros1=False):
    message = blank(msgtype, ros1)
    message.header.frame_id, message.header.stamp.sec = frame, int(EPOCH) + 1
    if hasattr(message, "orientation"):
        message.orientation.z = message.orientation.w = 0.5**0.5
    else:
        message.twist.linear.x, message.twist.linear.y = 3.0, 4.0
    return record(topic, 1, message, ros1)


@pytest.mark.parametrize("storage", ["mcap", "ros1"])
@pytest.mark.parametrize("names", [(), ("/navheading", "/vel")], ids=["default", "chosen"])
def test_heading_and_velocity_are_never_the_gyro_or_the_wheels(tmp_path, storage, names):
    topics = zip(names or ("/gps/heading", "/gps/velocity"), (bags.IMU, TWIST), strict=True)
    extra = [receiver_message(*topic, ros1=storage == "ros1") for topic in topics]
    heard, _ = listen(written(tmp_path, storage, extra=extra), Topics("", "", "", *names))
    calls = {name: values[1:] for name, *values in heard}
    assert calls["add_heading"] == [pytest.approx(np.pi / 2), None]
    assert calls["add_velocity"] == [3, 4, None]
    assert len(heard) == 702


def test_a_receivers_velocity_is_not_taken_for_the_wheels(tmp_path, expected):
    velocity = receiver_message("/vel", TWIST)
    assert listen(written(tmp_path, "mcap", extra=[velocity]))[0] == expected
    bag = write_bag(tmp_path / "bag", [velocity, *(m for m in MESSAGES if m[0] != "/odom")])
    with pytest.raises(InputError, match=r"no wheel topic: /vel .* a receiver's velocity"):
        listen(bag)


@pytest.mark.fault(12)
@pytest.mark.parametrize("storage", ["mcap", "ros1"])
def test_fixes_that_were_stamped_and_recorded_late_are_lined_up(tmp_path, storage):
    simulated = drive(80, gyro_rate=10)
    simulated.fixes.t += 4
    simulated.fixes.arrival += 4
    bag = write_bag(tmp_path / "bag", records(simulated, storage == "ros1"), storage)
    outcome, rows = process(bag, tmp_path, datum=DRIVE.scenario.datum)
    (problem,) = outcome.health.history
    assert problem.message.startswith("gnss stamps are +4.0 s off")
    assert np.median(position_errors(rows, simulated, EPOCH)) < 0.15


def test_a_missing_decompressor_is_named_with_the_cure(tmp_path, monkeypatch):
    file = written(tmp_path, "ros1", "lz4")
    monkeypatch.setitem(sys.modules, "lz4.frame", None)
    with pytest.raises(InputError, match=r"lz4.*pip install"):
        listen(file)


@pytest.mark.parametrize(("storage", "compression"), FORMS)
def test_a_bare_file_that_is_cut_in_half_does_not_claim_to_know_its_loss(
    tmp_path, storage, compression
):
    noise = np.random.default_rng(0).bytes
    padding = [blob(t + 0.01, 20_000, storage == "ros1") for t in range(20)]
    extra = [(*m[:3], m[3][:8] + noise(20_000)) for m in padding]
    file = written(tmp_path, storage, compression, extra)
    file.write_bytes(file.read_bytes()[: file.stat().st_size // 2])
    heard, (note,) = listen(file)
    used = re.search(r"the ([\d.]+) s before the cut were used, and it is unknown how much", note)
    assert float(used[1]) == pytest.approx(heard[-1][1] - EPOCH, abs=1)


def test_one_odometry_may_be_both_heading_and_velocity_but_not_the_wheels_too(tmp_path):
    message = blank(bags.ODOMETRY)
    message.header.stamp.sec, message.child_frame_id = int(EPOCH) + 1, "gps"
    message.pose.pose.orientation.z = message.pose.pose.orientation.w = 0.5**0.5
    message.twist.twist.linear.x, message.twist.twist.linear.y = 3.0, 4.0
    file = written(tmp_path, "mcap", extra=[record("/gps/utmpos", 1, message)])
    heard, notes = listen(file, Topics(heading="/gps/utmpos", velocity="/gps/utmpos"))
    calls = {name: values[1:] for name, *values in heard}
    assert calls["add_heading"] == [pytest.approx(np.pi / 2), None]
    assert calls["add_velocity"] == [3, 4, None]
    assert (len(heard), notes) == (702, [])
    with pytest.raises(InputError, match="/odom is given for two inputs"):
        listen(file, Topics(wheel="/odom", velocity="/odom"))
