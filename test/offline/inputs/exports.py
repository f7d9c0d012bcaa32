"""Messages as each tool writes them into a CSV file, without ROS."""

import math

from test.offline.drives import EPOCH


def header(t, frame):
    sec, microseconds = divmod(round((EPOCH + t) * 1e6), 10**6)
    return {"stamp": {"sec": sec, "nanosec": microseconds * 1000}, "frame_id": frame}


def xyz(x=0.0, y=0.0, z=0.0):
    return {"x": x, "y": y, "z": z}


def facing(yaw):
    return xyz(z=math.sin(yaw / 2)) | {"w": math.cos(yaw / 2)}


def diagonal(*variances):
    return [v * (i == j) for i, v in enumerate(variances) for j in range(len(variances))]


def imu(t, rate):
    """It lies on its side, with y up."""
    return {
        "header": header(t, "imu_link"),
        "orientation": facing(0.0),
        "orientation_covariance": diagonal(-1.0, 0.0, 0.0),
        "angular_velocity": xyz(y=rate),
        "angular_velocity_covariance": diagonal(0.0, 0.0, 0.0),
        "linear_acceleration": xyz(y=9.81),
        "linear_acceleration_covariance": diagonal(0.0, 0.0, 0.0),
    }


def twist(t, x, y=0.0, frame="base_link"):
    return {"header": header(t, frame), "twist": {"linear": xyz(x, y), "angular": xyz(z=0.25)}}


def twist_with_covariance(t, x, y=0.0, frame="base_link"):
    message = twist(t, x, y, frame)
    return message | {"twist": {"twist": message["twist"], "covariance": diagonal(*[0.04] * 6)}}


def pose(t, yaw, frame="gps"):
    place = {"position": xyz(), "orientation": facing(yaw)}
    covariance = diagonal(1.0, 1.0, 1.0, 1.0, 1.0, 0.0625)
    return {"header": header(t, frame), "pose": {"pose": place, "covariance": covariance}}


def odometry(t, speed):
    return {
        "header": header(t, "odom"),
        "child_frame_id": "base_link",
        "pose": pose(t, 0.0)["pose"],
        "twist": twist_with_covariance(t, speed)["twist"],
    }


def receiver_odometry(t, yaw):
    """Its twist is east and north."""
    message = odometry(t, 3.0) | {"child_frame_id": "gps", "pose": pose(t, yaw)["pose"]}
    message["twist"]["twist"] = {"linear": xyz(3.0, 4.0), "angular": xyz()}
    return message


def fix(t, latitude, longitude, status):
    return {
        "header": header(t, "gps"),
        "status": {"status": status, "service": 1},
        "latitude": latitude,
        "longitude": longitude,
        "altitude": 35.5,
        "position_covariance": diagonal(0.25, 0.25, 4.0),
        "position_covariance_type": 2,
    }


def quaternion(t, yaw):
    return {"header": header(t, "gps"), "quaternion": facing(yaw)}


def joints(t, left, right):
    arrays = {"name": ["left", "right"], "position": [], "velocity": [left, right], "effort": []}
    return {"header": header(t, "")} | arrays


def flat(message, path=()):
    """(path, value) for each field that is no message."""
    for name, value in message.items():
        yield from (
            flat(value, (*path, name)) if isinstance(value, dict) else [((*path, name), value)]
        )


def received(message):
    """A little after its stamp, as in any recording [ns]."""
    stamp = message["header"]["stamp"]
    return stamp["sec"] * 10**9 + stamp["nanosec"] + 30_000_000


def table(rows):
    names = list({name: None for row in rows for name in row})
    lines = [names, *([row.get(name, "") for name in names] for row in rows)]
    return "".join(",".join(map(str, line)) + "\n" for line in lines)


def rostopic(messages):
    def row(message):
        cells = {"%time": received(message), "field.header.seq": 0}
        for path, value in flat(message):
            name = ".".join(("field", *path))
            if path[:2] == ("header", "stamp"):
                cells["field.header.stamp"] = received(message) - 30_000_000
            elif isinstance(value, list):
                cells |= {f"{name}{index}": item for index, item in enumerate(value)}
            else:
                cells[name] = value
        return cells

    return table(list(map(row, messages)))


def bagpy(messages):
    """Only a message's own arrays of numbers get a column for each item."""

    def row(message):
        cells = {"Time": received(message) / 1e9, "header.seq": 0}
        for path, value in flat(message):
            name = ".".join(path).replace(".sec", ".secs").replace(".nanosec", ".nsecs")
            if not isinstance(value, list):
                cells[name] = value
            elif len(path) > 1 or name == "name":
                cells[name] = f'"{value if name == "name" else tuple(value)}"'
            else:
                cells |= {f"{name}_{index}": item for index, item in enumerate(value)}
        return cells

    return table(list(map(row, messages)))


def ros2_echo(messages):
    def line(message):
        values = (value for _, value in flat(message))
        return ",".join(",".join(map(str, v)) if isinstance(v, list) else str(v) for v in values)

    return "".join(line(message) + "\n" for message in messages)


def plotjuggler(topics):
    """All topics in one table, with a row for each message."""

    def row(topic, message):
        cells = {"__time": received(message) / 1e9}
        if "name" in message:
            named = zip(message["name"], message["velocity"], strict=True)
            message = {"header": message["header"]} | {n: {"velocity": v} for n, v in named}
        for path, value in flat(message):
            name = "/".join((topic, *path))
            if not isinstance(value, list):
                cells[name] = value
            elif "position_covariance" in path:
                cells |= {f"{name}[{index}]": item for index, item in enumerate(value)}
            else:
                size = math.isqrt(len(value))
                pairs = ((i, j) for i in range(size) for j in range(i, size))
                cells |= {f"{name}/[{i};{j}]": value[i * size + j] for i, j in pairs}
        return cells

    rows = [row(topic, message) for topic, messages in topics.items() for message in messages]
    return table(sorted(rows, key=lambda row: row["__time"]))
