"""An export must give the localizer what its messages would have given."""

from types import SimpleNamespace

import pytest

from test.offline.drives import EPOCH
from test.offline.inputs import exports
from test.offline.inputs.listener import Listener, listen
from tfg_localization.localizer import Settings
from tfg_localization.messages import Feed, fields
from tfg_localization.offline.inputs import InputError, Topics, files_of, open_recording

TIMES = [0.125 * n for n in range(1, 41)]
MESSAGES = {
    "/imu/data": [exports.imu(t, 0.01 * t) for t in TIMES],
    "/odom": [exports.odometry(t + 0.01, 1 + t / 8) for t in TIMES],
    "/gps/fix": [exports.fix(t + 0.02, 48 + t / 1e5, -2.5, 2 if t > 1 else -1) for t in TIMES[::4]],
}
TYPES = {"/imu/data": fields.IMU_TYPE, "/odom": fields.ODOMETRY_TYPE, "/gps/fix": fields.FIX_TYPE}
TOOLS = ["rostopic", "bagpy", "ros2_echo", "plotjuggler"]
JOINTS = {"left_joints": ["left"], "right_joints": ["right"], "wheel_radius": 0.5}


def as_object(message):
    if not isinstance(message, dict):
        return message
    return SimpleNamespace(**{name: as_object(value) for name, value in message.items()})


def live(topics, types=TYPES, **settings):
    listener = Listener()
    feed = Feed(listener, Settings(**settings))
    stream = [(message, topic) for topic, messages in topics.items() for message in messages]
    for message, topic in sorted(stream, key=lambda item: exports.received(item[0])):
        role = {"/gps/heading": "heading", "/gps/velocity": "velocity"}.get(topic)
        feed.receive(types[topic], as_object(message), 0.0, role)
    return listener.heard


def export(folder, tool, topics=MESSAGES):
    if tool == "plotjuggler":
        (folder / "all.csv").write_text(exports.plotjuggler(topics))
    else:
        for topic, messages in topics.items():
            name = topic[1:].replace("/", "-")
            (folder / f"{name}.csv").write_text(getattr(exports, tool)(messages))
    return folder


def assert_same(heard, expected):
    assert len(heard) == len(expected)
    for call, other in zip(heard, expected, strict=True):
        assert call == pytest.approx(other, abs=1e-6)


@pytest.mark.parametrize("tool", TOOLS)
def test_stamp_status_covariance_and_mounting_count(tmp_path, tool):
    heard, notes = listen(export(tmp_path, tool))
    assert_same(heard, live(MESSAGES))
    assert not notes
    last = {name: values for name, *values in heard}
    assert last["add_gyro"][1] == pytest.approx(0.05, abs=1e-3)
    assert last["add_fix"][3:] == [0.5, 2, 35.5, 2.0]


OTHER_INPUTS = {
    "twist": ("/odom", fields.TWIST_TYPE, exports.twist),
    "covariance": ("/odom", fields.TWIST_WITH_COVARIANCE_TYPE, exports.twist_with_covariance),
    "joints": ("/joint_states", fields.JOINT_STATE_TYPE, lambda t, v: exports.joints(t, v, 2 * v)),
    "quaternion": ("/gps/heading", fields.QUATERNION_TYPE, exports.quaternion),
    "pose": ("/gps/heading", fields.POSE_TYPE, exports.pose),
    "imu": ("/gps/heading", fields.IMU_TYPE, exports.imu),
    "odometry as heading": ("/gps/heading", fields.ODOMETRY_TYPE, exports.receiver_odometry),
    "odometry as velocity": ("/gps/velocity", fields.ODOMETRY_TYPE, exports.receiver_odometry),
    "doppler": ("/gps/velocity", fields.TWIST_TYPE, exports.twist),
    "stated": ("/gps/velocity", fields.TWIST_WITH_COVARIANCE_TYPE, exports.twist_with_covariance),
}


@pytest.mark.parametrize("tool", TOOLS)
@pytest.mark.parametrize("kind", OTHER_INPUTS)
def test_every_type_that_the_node_takes_is_read(tmp_path, tool, kind):
    topic, msgtype, make = OTHER_INPUTS[kind]
    topics = MESSAGES | {topic: [make(t + 0.05, t / 4) for t in TIMES]}
    settings = JOINTS if kind == "joints" else {}
    heard, _ = listen(export(tmp_path, tool, topics), **settings)
    if kind == "joints":
        del topics["/odom"]
    assert_same(heard, live(topics, TYPES | {topic: msgtype}, **settings))


def test_the_sources_name_the_columns(tmp_path):
    with open_recording(export(tmp_path, "plotjuggler"), Settings(), Topics()) as recording:
        start = "all.csv (/gps/fix): header/stamp/sec, header/stamp/nanosec, status/status, lat"
        assert recording.sources["gnss"].startswith(start)


def test_one_wide_file_stands_alone_and_any_other_for_its_folder(tmp_path):
    wide = export(tmp_path, "plotjuggler") / "all.csv"
    export(tmp_path, "bagpy")
    assert files_of(wide) == [wide]
    names = [file.name for file in files_of(tmp_path / "odom.csv")]
    assert names == ["gps-fix.csv", "imu-data.csv", "odom.csv"]
    assert_same(listen(wide)[0], live(MESSAGES))


@pytest.mark.parametrize("tool", TOOLS)
def test_several_topics_are_listed_and_can_be_picked(tmp_path, tool):
    export(
        tmp_path, tool, MESSAGES | {"/odometry/filtered": [exports.odometry(t, 9) for t in TIMES]}
    )
    with pytest.raises(InputError, match=r"/odom in .*/odometry/filtered in .*--wheel-topic"):
        listen(tmp_path)
    assert_same(listen(tmp_path, Topics(wheel="odom"))[0], live(MESSAGES))


@pytest.mark.parametrize("topic", ["/vel", "/cmd_vel"])
def test_a_receivers_velocity_or_a_command_is_not_the_wheels(tmp_path, topic):
    twists = [exports.twist(t, 1.0, frame="gps" if topic == "/vel" else "base_link") for t in TIMES]
    export(tmp_path, "rostopic", {"/gps/fix": MESSAGES["/gps/fix"], topic: twists})
    with pytest.raises(InputError, match=r"no wheel\.csv.*vel\.csv has %time, field\.header"):
        listen(tmp_path)


def test_stamps_of_zero_give_way_to_the_time_of_recording(tmp_path):
    path = export(tmp_path, "rostopic") / "odom.csv"
    header, *rows = (line.split(",") for line in path.read_text().splitlines())
    path.write_text("\n".join(map(",".join, [header, *([*r[:2], "0", *r[3:]] for r in rows)])))
    heard, (note,) = listen(tmp_path)
    assert "odom.csv has no stamps" in note
    first = next(call for call in heard if call[0] == "add_wheels")
    assert first[1] - EPOCH == pytest.approx(0.165, abs=1e-6)


@pytest.mark.parametrize("option", ["chatter", "message info", "publisher gid", "saved again"])
def test_what_else_ros2_topic_echo_prints_is_passed_over(tmp_path, option):
    for path in export(tmp_path, "ros2_echo").iterdir():
        lines = path.read_text().splitlines(keepends=True)
        if option == "chatter":
            lost = "A message was lost!!!\n\ttotal count change:1\n\ttotal count: 1---\n"
            lines = [
                "WARNING: topic [/x] does not appear to be published yet\n",
                lost,
                *lines,
                lost,
            ]
        elif option == "saved again":
            lines = [
                line.replace(",", ";").replace(".", ",").replace("\n", ";\n") for line in lines
            ]
        elif option == "publisher gid":  # from Kilted on; its bytes may be any characters
            gid = {"implementation_identifier": "rmw_fastrtps_cpp", "data": b"\x01,\"'},\x00 7"}
            lines = [f"{EPOCH:.0f}000000000,{EPOCH:.0f}000000001,7,None,{gid},{x}" for x in lines]
        else:
            lines = [f"{EPOCH:.0f}000000000,{EPOCH:.0f}000000001,7,None,{line}" for line in lines]
        path.write_text("".join(lines))
    assert_same(listen(tmp_path)[0], live(MESSAGES))


@pytest.mark.parametrize("gap", ["empty", "nan", "held"])
def test_a_plain_table_may_hold_all_sensors(tmp_path, gap):
    def fix(n):
        return (
            f"48.{n // 4 + 1},2"
            if gap == "held" or n % 4 == 0
            else {"empty": ",", "nan": "nan,nan"}[gap]
        )

    rows = "".join(f"{n / 8},0.5,2,{fix(n)}\n" for n in range(12))
    (tmp_path / "log.csv").write_text("t,wz,vx,lat,lon\n" + rows)
    heard, _ = listen(tmp_path / "log.csv")
    fixes = [call[1:3] for call in heard if call[0] == "add_fix"]
    assert fixes == [(0, 48.1), (0.5, 48.2), (1, 48.3)]
    assert [call[2] for call in heard if call[0] != "add_fix"] == [0.5, 2] * 12


def test_other_files_do_not_change_a_complete_folder(tmp_path):
    export(tmp_path, "bagpy")
    (tmp_path / "odom.csv").rename(tmp_path / "wheel.csv")
    (tmp_path / "gps-fix.csv").rename(tmp_path / "gnss.csv")
    (tmp_path / "imu-data.csv").rename(tmp_path / "camera.csv")
    (tmp_path / "truth.csv").write_text("t,lat,lon,yaw\n1,2,3,4\n2,3,4,5\n")
    (tmp_path / "notes.txt").write_bytes(bytes(range(256)))
    heard, (note,) = listen(tmp_path)
    assert {call[0] for call in heard} == {"add_wheels", "add_fix"}
    assert "camera.csv is not used. If it is the gyro, add --imu-topic /camera;" in note
    assert_same(listen(tmp_path, Topics(imu="/camera"))[0], live(MESSAGES))


def test_a_plain_gyro_shows_that_exported_wheels_leave_their_yaw_rate_at_zero(tmp_path):
    path = export(tmp_path, "rostopic") / "odom.csv"
    path.write_text(path.read_text().replace(",0.25,", ",0.0,"))
    (tmp_path / "gyro.csv").write_text("t,wz\n" + "".join(f"{EPOCH + t},0.5\n" for t in TIMES))
    last = {name: values for name, *values in listen(tmp_path)[0]}
    assert (last["add_gyro"][1], last["add_wheels"][3]) == (0.5, None)


@pytest.mark.parametrize("tool", TOOLS)
def test_a_receivers_odometry_is_heading_and_velocity_and_never_the_wheels(tmp_path, tool):
    topics = MESSAGES | {"/gps/utmpos": [exports.receiver_odometry(t + 0.05, 0.5) for t in TIMES]}
    heard, notes = listen(export(tmp_path, tool, topics))
    assert_same(heard, live(MESSAGES))
    assert "--heading-topic /gps/utmpos" in notes[0] and "--velocity-topic /gps/utmpos" in notes[1]
    heard, notes = listen(tmp_path, Topics(heading="/gps/utmpos", velocity="/gps/utmpos"))
    last = {name: values[1:] for name, *values in heard}
    assert last["add_heading"] == pytest.approx([0.5, 0.25])
    assert last["add_velocity"] == pytest.approx([3.0, 4.0, 0.2])
    assert not notes


@pytest.mark.parametrize("tool", TOOLS)
def test_an_exported_twist_that_is_marked_invalid_is_dropped_as_it_is_live(tmp_path, tool):
    wheels = [exports.odometry(t + 0.01, 1.0 * (t < 3)) for t in TIMES]
    for message in wheels[23:]:
        message["twist"]["covariance"][0] = -1.0
        message["twist"]["twist"]["angular"]["z"] = 0.0
    heard, _ = listen(export(tmp_path, tool, MESSAGES | {"/odom": wheels}))
    assert_same(heard, live(MESSAGES | {"/odom": wheels}))
    assert sum(call[0] == "add_wheels" for call in heard) == 23
