"""The ways in which wheels are wrong. Speeds are in m/s, and yaw rates in rad/s."""

from __future__ import annotations

from tfg_localization.estimation import state as at
from tfg_localization.localizer.sensors.mode import Error, Mode

# Even on firm ground, the tyres' grip changes by a few parts in a thousand from metre to metre.
_GRIP = {at.SLIP_RATIO: Error(onset=0.004, walk=0.0025, fades=5)}
# Wheels can spin for ever, but not slide sideways. While they are wrong, any change of their speed
# may be part of the error, as when they lock.
_ANY_SPEED = {
    at.SPEED_ERROR: Error(onset=0.5, walk=0.3, fades=20, grows_above=4, follows=True),
    at.SIDE_SLIP: Error(onset=0.1, walk=0.2, fades=2, grows_above=1.5),
}
_ANY_TURN = {at.WHEEL_TURN_ERROR: Error(onset=0.3, walk=0.3, fades=3)}
# The same size as the gyro's offset, so that a mere disagreement of the two favours neither.
_SLOW_TURN = {at.WHEEL_TURN_ERROR: Error(onset=0.015, walk=0.003)}
# Wheels that stand miss all of a turn.
_UNSEEN_TURN = {at.WHEEL_TURN_ERROR: Error(onset=0.03, walk=0.003, follows=True)}

GRIPPING = Mode("nominal", errors=_GRIP)

# On soft ground, and across a slope.
_SLIP = {at.SLIP_RATIO: Error(onset=0.1, walk=0.02, fades=100)}
_SLIDE = {at.SLIP_ANGLE: Error(onset=0.03, walk=0.012, fades=30)}
SLIPPING = Mode("slipping", per_hour=5, lasts=30, errors=_SLIP)
SLIDING = Mode("sliding", per_hour=5, lasts=25, errors=_GRIP | _SLIDE)

# They spin in place, or the driver repeats its last speed; and a driver that drops the sign.
STUCK = Mode("stuck", per_hour=2, lasts=15, errors={at.SLIP_RATIO: Error(mean=-1)})
_BACKWARDS = {at.SLIP_RATIO: _GRIP[at.SLIP_RATIO]._replace(mean=-2)}
UNSIGNED = Mode("sign wrong", per_hour=1, lasts=15, errors=_BACKWARDS)

# Anything else: a skid, a lifted robot, a failing encoder.
SPEED_WRONG = Mode("speed wrong", per_hour=2, lasts=10, errors=_ANY_SPEED)
TURN_OFFSET = Mode("turn offset", per_hour=0.3, lasts=20, errors=_GRIP | _SLOW_TURN)
TURN_WRONG = Mode("turn wrong", per_hour=2, lasts=5, errors=_GRIP | _ANY_TURN)
ALL_WRONG = Mode("both wrong", per_hour=2, lasts=10, errors=_ANY_SPEED | _ANY_TURN)

# They read 0 while the robot moves, as it is pushed, or keeps too slow for them to count.
PUSHED = Mode("pushed", per_hour=10, lasts=10, errors=_ANY_SPEED | _UNSEEN_TURN)
# Many cars read 0 below some speed, for the last metre of each stop and the first after it. The
# sigmas are in units of the last speed that they reported.
_CREEP = {
    at.SPEED_ERROR: Error(onset=0.7, walk=0.7),
    at.WHEEL_TURN_ERROR: Error(onset=0.05),  # on a radius of 20 m
}
CREEPING = Mode("creeping", per_hour=100, lasts=1.5, errors=_CREEP)
# Wheels without a yaw rate only say that they stand, and so hide every turn on the spot.
PIVOTING = Mode("pivoting", per_hour=100, lasts=5, errors=_ANY_TURN)
SLOW_PIVOT = Mode("pivoting slowly", per_hour=20, lasts=10, errors=_UNSEEN_TURN)

_LOAD = {at.SCALE: 0.02, at.WHEEL_TURN_SCALE: 0.03, at.WHEEL_CURVATURE: 0.005}
LOAD_CHANGED = Mode("load changed", per_hour=2, lasts=120, errors=_GRIP, changes=_LOAD)
# Other wheels, a moved antenna, or a calibration that never was this robot's.
_GEOMETRY = {
    at.SCALE: 0.3,
    at.ARM: 0.5,
    at.POSITION: 0.5,  # which a wrong arm has put off by as much
    at.GYRO_SCALE: 0.05,
    at.WHEEL_TURN_SCALE: 0.5,
    at.WHEEL_CURVATURE: 0.05,
}
REBUILT = Mode("rebuilt", per_hour=0.005, lasts=60, errors=_GRIP, changes=_GEOMETRY)

# With no speed from the wheels, the filter estimates how it differs from the last one.
_UNSEEN_SPEED = {
    at.SPEED_ERROR: Error(onset=0.3, walk=0.4, grows_above=2),
    at.SIDE_SLIP: Error(onset=0.1, walk=0.3, fades=10, grows_above=4),
}
SILENT = Mode("silent", errors=_UNSEEN_SPEED)

# The modes that wheels can be in, by what they report. The first is the default.
_OF_DISTANCE = (GRIPPING, SLIPPING, SLIDING, STUCK, UNSIGNED, LOAD_CHANGED, REBUILT)
_OF_TURN = (TURN_OFFSET, TURN_WRONG, ALL_WRONG)
ROLLING = (*_OF_DISTANCE, SPEED_WRONG)
ROLLING_WITH_YAW_RATE = (*ROLLING, *_OF_TURN)
STANDING_WITH_YAW_RATE = (*_OF_DISTANCE, *_OF_TURN)
STANDING = (*STANDING_WITH_YAW_RATE, PIVOTING, SLOW_PIVOT)
READING_ZERO = (PUSHED, CREEPING)  # in addition, even while the gyro shows a turn
ALL = (*STANDING, *READING_ZERO, SPEED_WRONG, SILENT)
# The others may go on while the wheels stand, but cannot begin.
BEGIN_AT_REST = (SPEED_WRONG, TURN_WRONG, ALL_WRONG, PUSHED, CREEPING, PIVOTING, SLOW_PIVOT)
