"""`ros2 topic echo --csv` writes no header, so a message is told by the shape of its row."""

from __future__ import annotations

import re
from itertools import takewhile

CHATTER = re.compile(r"A message was lost|\s*total count|WARNING|\[(WARN|INFO|ERROR)\]|\^C|---")

LONGEST = 400  # cells
MOST_INFO = 5  # cells that --include-message-info puts before the message

# From Kilted on, the last of those is a Python dict, whose bytes may hold commas and quotes.
_PUBLISHER_GID = re.compile(r"""\{'implementation_identifier': .{0,200}['"]\}""")

_HEADER = "header.stamp.sec header.stamp.nanosec header.frame_id"
_POSE = "pose.pose.position.xyz pose.pose.orientation.xyzw pose.covariance[36]"
_TWIST = "twist.twist.linear.xyz twist.twist.angular.xyz twist.covariance[36]"
_BODIES = (
    "status.status status.service latitude longitude altitude position_covariance[9] "
    "position_covariance_type",
    "orientation.xyzw orientation_covariance[9] angular_velocity.xyz angular_velocity_covariance[9]"
    " linear_acceleration.xyz linear_acceleration_covariance[9]",
    f"child_frame_id {_POSE} {_TWIST}",
    _POSE,
    _TWIST,
    "twist.linear.xyz twist.angular.xyz",
    "quaternion.xyzw",
    "pose.position.xyz pose.orientation.xyzw",
)


def without_gid(line: str) -> str:
    return _PUBLISHER_GID.sub("0", line, count=1)


def header_for(row: list[str]) -> list[str] | None:
    """Names for the cells, if they are a message. --include-message-info puts some before it."""
    if len(row) > LONGEST:
        return None
    has_arrays = not any(cell.startswith("<array type") for cell in row)  # --no-arr
    starts = (
        i for i in range(min(len(row) - 3, MOST_INFO + 1)) if _starts_with_header(row[i : i + 3])
    )
    for start in starts:
        if names := _joint_state(row[start + 3 :]):
            return [""] * start + _HEADER.split() + names
        for body in _BODIES:
            names = [n for field in f"{_HEADER} {body}".split() for n in _names(field, has_arrays)]
            if start + len(names) == len(row) and not _is_text(row[start + 4]):
                return [""] * start + names
    if row and not row[-1] and (shorter := header_for(row[:-1])):  # a spreadsheet's last separator
        return [*shorter, ""]
    return None


def _starts_with_header(cells: list[str]) -> bool:
    seconds, nanoseconds, frame = cells
    is_stamp = re.fullmatch(r"\d{1,10},\d{1,9}", f"{seconds},{nanoseconds}")
    return bool(is_stamp) and (not frame or _is_text(frame))


def _names(field: str, has_arrays: bool) -> list[str]:
    if array := re.fullmatch(r"(.*)\[(\d+)\]", field):
        return [f"{array[1]}{i}" for i in range(int(array[2]))] if has_arrays else [""]
    stem, _, axes = field.rpartition(".")
    return [f"{stem}.{axis}" for axis in axes] if axes in ("xyz", "xyzw") else [field]


def _joint_state(cells: list[str]) -> list[str]:
    """The names, and three arrays that are each as long as those, or one empty cell."""
    size = len(list(takewhile(_is_text, cells)))
    names = [f"name{i}" for i in range(size)]
    for array in ("position", "velocity", "effort"):
        is_empty = cells[len(names) : len(names) + 1] == [""]
        names += [""] if is_empty else [f"{array}{i}" for i in range(size)]
    return names if size > 1 and len(names) == len(cells) else []


def _is_text(cell: str) -> bool:
    try:
        float(cell.replace(",", ".") or 0)
    except ValueError:
        return True
    return False
