"""The TFG-IEKF: `propagate`, `innovate`, `update`. Each returns a new value."""

from __future__ import annotations

from cmath import exp
from typing import NamedTuple

import numpy as np

from tfg_localization.estimation import belief as at
from tfg_localization.estimation.belief import IDENTITY, SIZE, Belief, Matrix, holding
from tfg_localization.estimation.group import TwoFrame
from tfg_localization.estimation.preintegration import Step


class Wander(NamedTuple):
    """How the states that odometry does not move change over one step."""

    scale: float = 0.0  # variances
    gyro_bias: float = 0.0
    latency: float = 0.0
    drift: float = 0.0  # per axis
    drift_kept: float = 1.0  # the Gauss-Markov factor


class Lookback(NamedTuple):
    """How long before the state a fix is stamped, and the twist meanwhile, in wheel units."""

    age: float = 0.0
    velocity: complex = 0
    yaw_rate: float = 0.0
    trend: complex = 0  # the velocity without its noise, which would pass for information


class Innovation(NamedTuple):
    """A fix against the prediction, in map metres: g times the paper's Z."""

    residual: complex
    cross: Matrix  # P·Hᵀ
    xx: float  # H·P·Hᵀ
    xy: float
    yy: float

    def nis(self, variance: float) -> float:
        """The normalised innovation squared, for a fix with this white variance per axis."""
        xx, yy = self.xx + variance, self.yy + variance
        x, y = self.residual.real, self.residual.imag
        return (yy * x * x - 2 * self.xy * x * y + xx * y * y) / (xx * yy - self.xy**2)

    def seen_from(self, g: complex, variance: float) -> tuple[complex, complex]:
        """The residual and its variances along (real) and across (imaginary) the heading of g."""
        back = abs(g) / g
        mean = (self.xx + self.yy) / 2 + variance
        skew = (complex((self.xx - self.yy) / 2, self.xy) * back * back).real
        return self.residual * back, complex(mean + skew, mean - skew)


def _cells(rows: tuple[int, ...], columns: tuple[int, ...]) -> list[int]:
    return [row * SIZE + column for row in rows for column in columns]


def _diagonal(*indices: int) -> list[int]:
    return [index * (SIZE + 1) for index in indices]


# Writing all changing cells in one call is several times faster than building blocks.
_TURN_ERRORS = (at.GYRO_BIAS, at.GYRO_SCALE, at.WHEEL_TURN_SCALE)
_MOVED = (at.HEADING, at.X, at.Y, at.ARM_X, at.ARM_Y)
_TRANSITION_CELLS = np.array(
    _cells((at.X, at.Y), (at.SCALE, at.HEADING, at.X, at.Y, *_TURN_ERRORS, at.WHEEL_LATENCY))
    + _cells((at.HEADING, at.ARM_X, at.ARM_Y), _TURN_ERRORS)
    + _cells((at.DRIFT_X, at.DRIFT_Y), (at.DRIFT_X, at.DRIFT_Y))
)
_NOISE_CELLS = np.array(
    _cells(_MOVED, _MOVED)
    + _diagonal(at.SCALE, at.GYRO_BIAS, at.WHEEL_LATENCY, at.GNSS_LATENCY, at.DRIFT_X, at.DRIFT_Y)
)
_NO_WANDER, _NOW = Wander(), Lookback()


def transition(pose: TwoFrame, step: Step, drift_kept: float = 1.0) -> Matrix:
    """The error's Jacobian: ξx → (ξx + γ·u) / Ω. Only the sensor columns depend on the state."""
    back = step.rotation.conjugate()
    u, lag, kept = step.travel * back, step.by_wheel_latency * back, drift_kept * back
    (b, bu), (k, ku), (w, wu) = step.by_gyro_bias, step.by_gyro_scale, step.by_wheel_turn_scale
    bu, ku, wu = bu * back, ku * back, wu * back
    sx, sy = -pose.arm.imag, pose.arm.real  # a turn swings the arm by i·X'
    matrix = IDENTITY.copy()
    # fmt: off
    matrix.put(_TRANSITION_CELLS, [
        u.real, -u.imag, back.real, -back.imag, bu.real, ku.real, wu.real, lag.real,
        u.imag,  u.real, back.imag,  back.real, bu.imag, ku.imag, wu.imag, lag.imag,
        b,      k,      w,
        b * sx, k * sx, w * sx,
        b * sy, k * sy, w * sy,
        kept.real, -kept.imag,
        kept.imag,  kept.real,
    ])
    # fmt: on
    return matrix


def _process_noise(pose: TwoFrame, step: Step, wander: Wander) -> Matrix:
    back = step.rotation.conjugate()
    q, c, skew = step.turn_variance, step.travel_turn * back, step.travel_skew * back * back
    xx, yy = (step.travel_variance + skew.real) / 2, (step.travel_variance - skew.real) / 2
    xy, cx, cy = skew.imag / 2, c.real, c.imag
    sx, sy = -pose.arm.imag, pose.arm.real
    drift = wander.drift / abs(pose.g) ** 2
    matrix = np.zeros((SIZE, SIZE))
    # fmt: off
    matrix.put(_NOISE_CELLS, [
        q,      cx,      cy,      q * sx,      q * sy,
        cx,     xx,      xy,      cx * sx,     cx * sy,
        cy,     xy,      yy,      cy * sx,     cy * sy,
        q * sx, cx * sx, cy * sx, q * sx * sx, q * sx * sy,
        q * sy, cx * sy, cy * sy, q * sx * sy, q * sy * sy,
        wander.scale, wander.gyro_bias, wander.latency, wander.latency, drift, drift,
    ])
    # fmt: on
    return matrix


def propagate(belief: Belief, step: Step, wander: Wander = _NO_WANDER) -> Belief:
    """x += g·u, then g *= Ω."""
    pose = belief.pose
    jacobian = transition(pose, step, wander.drift_kept)
    covariance = jacobian.dot(belief.covariance).dot(jacobian.T)
    covariance += _process_noise(pose, step, wander)
    return Belief(
        TwoFrame(pose.g * step.rotation, pose.x + pose.g * step.travel, pose.arm),
        belief.sensors,
        belief.drift * wander.drift_kept,
        covariance,
    )


def antenna(belief: Belief, lookback: Lookback = _NOW) -> complex:
    """Where the antenna was at the instant of a fix."""
    g, x, arm = belief.pose
    age, velocity, yaw_rate, _ = lookback
    latency = age + belief.sensors.gnss_latency
    half = exp(-0.5j * yaw_rate * latency)
    return x + g * half * (arm * half - velocity * latency)


def innovate(belief: Belief, fix: complex, lookback: Lookback = _NOW) -> Innovation:
    """Z = (y − x) / g − X' ≈ ξx + ξX, and the terms that latency and GNSS drift add."""
    g, _, arm = belief.pose
    age, velocity, yaw_rate, trend = lookback
    latency = age + belief.sensors.gnss_latency
    half = exp(-0.5j * yaw_rate * latency)
    then, back = g * half * half, -g * half * velocity * latency
    late = -then * (trend + 1j * yaw_rate * arm)
    # fmt: off
    jacobian = np.array([
        back.real, -back.imag, g.real, -g.imag, then.real, -then.imag, 0., 0., 0., 0., late.real,
        g.real, -g.imag,
        back.imag,  back.real, g.imag,  g.real, then.imag,  then.real, 0., 0., 0., 0., late.imag,
        g.imag,  g.real,
    ]).reshape(2, SIZE)
    # fmt: on
    cross = belief.covariance.dot(jacobian.T)
    (xx, xy), (_, yy) = jacobian.dot(cross).tolist()
    return Innovation(fix - antenna(belief, lookback) - belief.drift, cross, xx, xy, yy)


def update(
    belief: Belief, innovation: Innovation, variance: float, held: tuple[int, ...] = ()
) -> Belief:
    """state • exp(K·Z), for a fix with this white variance per axis.

    The `held` quantities keep their value, and their uncertainty still counts (Schmidt).
    """
    residual, cross, xx, xy, yy = innovation
    xx, yy = xx + variance, yy + variance
    determinant = xx * yy - xy * xy
    a, b, c = yy / determinant, -xy / determinant, xx / determinant
    gain = cross.dot(((a, b), (b, c)))
    error = gain.dot((residual.real, residual.imag))
    return _corrected(belief, error, gain.dot(cross.T), held)


def observe(
    belief: Belief, index: int, residual: float, variance: float, held: tuple[int, ...] = ()
) -> Belief:
    """The update for a direct measurement of one error component, such as a parked gyro's bias."""
    cross = belief.covariance[index]
    gain = cross / (cross[index] + variance)
    return _corrected(belief, gain * residual, np.outer(gain, cross), held)


def _corrected(belief: Belief, error: Matrix, learned: Matrix, held: tuple[int, ...]) -> Belief:
    if held:
        keep = holding(belief.pose, held)
        ignored = IDENTITY - keep
        error, learned = keep.dot(error), learned - ignored.dot(learned).dot(ignored.T)
    covariance = belief.covariance - learned
    covariance += covariance.T.copy()  # quicker than letting NumPy find the overlap
    covariance *= 0.5
    return belief.moved(error.tolist(), covariance)


def widened(belief: Belief, variances: dict[int, float]) -> Belief:
    """The same estimate, with more variance on some error components."""
    covariance = belief.covariance.copy()
    for index, variance in variances.items():
        covariance[index, index] += variance
    return belief._replace(covariance=covariance)


def blurred(belief: Belief, variance: float) -> Belief:
    """Allow that what was taken for position, by this variance per axis, was GNSS drift."""
    covariance = belief.covariance.copy()
    variance /= belief.pose.scale**2
    for pair in ((at.X, at.DRIFT_X), (at.Y, at.DRIFT_Y)):
        covariance[np.ix_(pair, pair)] += (variance, -variance), (-variance, variance)
    return belief._replace(covariance=covariance)


def pinned(belief: Belief, lever_arm: complex) -> Belief:
    """Put back a lever arm that is known exactly: an update moves it in second order."""
    pose = belief.pose._replace(arm=lever_arm / belief.pose.scale)
    keep = holding(pose, (at.ARM_X, at.ARM_Y))
    return Belief(pose, belief.sensors, belief.drift, keep @ belief.covariance @ keep.T)
