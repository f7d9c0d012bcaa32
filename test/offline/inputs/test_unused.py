"""Nothing that looks like an input is ignored in silence, and the flag that is named works."""

import re
import shlex

import pytest

from test.offline.drives import EPOCH, drive
from test.offline.inputs.listener import calls, listen, sources
from tfg_localization.offline.inputs import InputError, Topics

WHEELS_AND_FIXES = {"wheel.csv": ("vx", "2"), "gnss.csv": ("lat,lon", "48.{n},2.5")}
WHOLE_DRIVE = ("vx,lat,lon", "2,48.{n},2.5")


def write(folder, files, start=0):
    for name, (header, cells) in files.items():
        rows = (f"{start + n},{cells.format(n=n)}\n" for n in range(1, 5))
        (folder / name).write_text(f"t,{header}\n{''.join(rows)}")
    return folder


def as_topics(flags):
    words = shlex.split(flags)
    pairs = list(zip(words[::2], words[1::2], strict=True))
    fields = [value for flag, value in pairs if flag == "--field"]
    return Topics(fields=fields, **{f.split("-")[2]: v for f, v in pairs if f != "--field"})


def follow(source, note, unit):
    """What is heard with the note's flags. Its other flag must turn it off, and change nothing."""
    use, refuse = re.search(r", add (.*); if not, (.*) turns this note off", note).groups()
    heard, notes = listen(source, as_topics(refuse))
    assert heard == listen(source)[0] and note not in notes
    heard, notes = listen(source, as_topics(use.replace("UNIT", unit)))
    assert note not in notes
    return heard


TABLES = {  # the files, the unit, and then the method and the place at which 0.5 arrives
    "gyro file": ({"nav.csv": ("wz", "0.5")}, "", "add_gyro", 1),
    "gyro column": ({"imu.csv": ("RateUp", "0.5")}, "rad/s", "add_gyro", 1),
    "pitch": ({"gyro.csv": ("wz,body_pitch", "0,0.5")}, "rad", "add_gyro", 2),
    "accuracy": ({"gnss.csv": ("lat,lon,hdop", "48.{n},2.5,0.25")}, "2 m", "add_fix", 3),
    "beside a status": ({"gnss.csv": ("lat,lon,status,hrms", "48,2,0,0.5")}, "m", "add_fix", 3),
    "heading file": ({"compass.csv": ("yaw", "0.5")}, "", "add_heading", 1),
    "heading column": ({"gnss.csv": ("lat,lon,heading", "48,2,0.5")}, "rad", "add_heading", 1),
    "velocity": ({"gnss.csv": ("lat,lon,speed_e,speed_n", "48,2,0,50")}, "cm/s", "add_velocity", 2),
    "other heading.csv": ({"heading.csv": ("heading", "0.5")}, "rad", "add_heading", 1),
}


@pytest.mark.parametrize("kind", TABLES)
def test_an_unused_file_or_column_is_named_with_its_flag(tmp_path, kind):
    files, unit, method, place = TABLES[kind]
    _, (note,) = listen(write(tmp_path, WHEELS_AND_FIXES | files))
    assert calls(follow(tmp_path, note, unit), method)[0][place] == 0.5


def test_a_wide_files_yaw_rate_is_named_once_as_the_gyro(tmp_path):
    _, (note,) = listen(write(tmp_path, {"log.csv": ("vx,lat,lon,Nav.YawRate", "2,48,2,0.5")}))
    assert calls(follow(tmp_path, note, "rad/s"), "add_gyro")[0][1] == 0.5


def test_a_file_with_a_sensors_name_and_unknown_columns_is_named(tmp_path):
    _, (note,) = listen(write(tmp_path, WHEELS_AND_FIXES | {"imu.csv": ("a,b", "1,2")}))
    assert note.startswith("imu.csv, with the columns t, a, b, is not used")


def test_a_second_choice_is_named_beside_the_source_and_is_no_problem(tmp_path):
    write(tmp_path, WHEELS_AND_FIXES | {"truth.csv": ("lat,lon,yaw", "47,2,1")})
    assert not listen(tmp_path)[1]
    assert (
        "not used: /truth in truth.csv (to use it, add --fix-topic /truth)"
        in (sources(tmp_path)["gnss"])
    )
    assert calls(listen(tmp_path, Topics(fix="/truth"))[0], "add_fix")[0][1] == 47


def test_an_assumed_accuracy_is_stated(tmp_path):
    write(
        tmp_path, WHEELS_AND_FIXES | {"heading.csv": ("yaw", "1"), "velocity.csv": ("ve,vn", "1,0")}
    )
    said = sources(tmp_path, gnss_sigma=3.0)
    assert "no accuracy, so 3 m is assumed at first (parameter gnss_sigma)" in said["gnss"]
    assert "no accuracy" in said["heading"] and "no accuracy" in said["velocity"]
    write(tmp_path, {"gnss.csv": ("lat,lon,sigma_h", "48,2,1")})
    assert "assumed" not in sources(tmp_path)["gnss"]


@pytest.mark.parametrize("other", [{"two.csv": WHOLE_DRIVE}, WHEELS_AND_FIXES], ids=["one", "set"])
@pytest.mark.parametrize("own", [("a,b", "1,2"), ("lat,lon,a", "47,2,1"), ("vx", "1"), ("wz", "1")])
def test_a_file_is_never_replaced_by_another_drive_in_its_folder(tmp_path, other, own):
    write(tmp_path, other, start=5000)
    with pytest.raises(InputError, match=r"one\.csv"):
        listen(write(tmp_path, {"one.csv": own}) / "one.csv")


def test_a_file_that_is_given_wins_over_its_folders_own(tmp_path):
    write(tmp_path, WHEELS_AND_FIXES | {"rtk.csv": ("lat,lon", "47,2")})
    assert calls(listen(tmp_path / "rtk.csv")[0], "add_fix")[0][1] == 47


def bag_with(folder, topic, msgtype, fill):
    bags = pytest.importorskip("test.offline.bags")
    message = bags.blank(msgtype)
    if hasattr(message, "header"):
        message.header.frame_id, message.header.stamp.sec = "gps", int(EPOCH) + 1
    fill(message)
    messages = [*bags.records(drive(2)), bags.record(topic, 1, message)]
    return bags.write_bag(folder / "bag", sorted(messages, key=lambda message: message[2]))


TOPICS = {
    "/heading": ("geometry_msgs/msg/QuaternionStamped", lambda m: setattr(m.quaternion, "w", 1)),
    "/vel": ("geometry_msgs/msg/TwistStamped", lambda m: setattr(m.twist.linear, "y", 1)),
    "/gps/heading": ("std_msgs/msg/Float64", lambda m: setattr(m, "data", 1)),
}


@pytest.mark.parametrize("topic", TOPICS)
def test_an_unused_topic_is_named_with_its_flag(tmp_path, topic):
    bag = bag_with(tmp_path, topic, *TOPICS[topic])
    _, (note,) = listen(bag)
    assert note.startswith(topic)
    method = "add_velocity" if topic == "/vel" else "add_heading"
    assert len(calls(follow(bag, note, "deg"), method)) == 1


def test_a_second_topic_of_a_type_is_named_beside_the_source(tmp_path):
    bag = bag_with(tmp_path, "/joint_states", "sensor_msgs/msg/JointState", lambda _: None)
    assert not listen(bag)[1]
    assert sources(bag)["wheels"].startswith("/odom; not used: /joint_states (to use it, add --whe")
