"""What a name says of a topic, a file or a set of columns whose type several inputs have.

A lidar's odometry and a SLAM pose have the wheels' type, and a second receiver the first one's.
"""

from __future__ import annotations

import re

from tfg_localization.offline.inputs.names import key_of, mentions, words_of
from tfg_localization.offline.inputs.sensors import AUX, FIX2, GNSS, POSE, WHEELS, Sensor

_ODOMETRIES = r"aux|lidar|laser|rf2o|icp|kiss|(fast)?lio|loam|camera|visual|vio|vins|zed\w*|t265"
_PLAIN_NAMES = {  # patterns in the words of a name, which leave little doubt
    AUX.name: rf"\b({_ODOMETRIES})\d*\b",
    POSE.name: r"^pose$|\b(amcl|mcl|v?slam|ndt|marker|apriltag|aruco)\b",
    FIX2.name: rf"\b({'|'.join(GNSS.words.split())}) ?2\b|\b(second|secondary|aux)\b",
}
_NOT_MEASURED = "filtered fused truth gt reference goal initial target setpoint cmd"

LOOKALIKES = (AUX, POSE, FIX2)
_RIVALS = {WHEELS.name: (AUX, POSE), GNSS.name: (FIX2,)}


def plainly_another(name: str, sensor: Sensor) -> Sensor | None:
    """The other input that this candidate for the wheels or the first receiver is named for."""
    if mentions(name, "wheel wheels"):
        return None
    return next((other for other in _RIVALS.get(sensor.name, ()) if _is_plainly(name, other)), None)


def may_be(name: str, sensor: Sensor) -> bool:
    """Whether it is worth telling the user of the flag for one of the `LOOKALIKES`."""
    if mentions(name, _NOT_MEASURED):
        return False
    if sensor is POSE and (mentions(name, GNSS.words) or _is_plainly(name, AUX)):
        return False
    return _is_plainly(name, sensor) or mentions(name, sensor.words)


def is_default(name: str, sensor: Sensor) -> bool:
    """Whether an export is of the default topic. Too many other names end in "pose"."""
    key, default = key_of(name), key_of(sensor.default_topic)
    return key == default if sensor is POSE else key.endswith(default)


def doubt(name: str, sensor: Sensor) -> list[str]:
    """A note on wheels that were only taken since the recording has no others."""
    other = plainly_another(name, sensor)
    if sensor is not WHEELS or other is not AUX:
        return []
    return [
        f"{name} is read as {sensor.meaning}. If it is {other.meaning}, give it as "
        f"{other.option}; if not, giving it as {sensor.option} turns this note off"
    ]


def _is_plainly(name: str, sensor: Sensor) -> bool:
    return bool(re.search(_PLAIN_NAMES[sensor.name], " ".join(words_of(name))))
