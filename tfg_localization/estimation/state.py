"""The quantities that the filter estimates, and their places in its vectors.

Those of the robot's own motion are declared here. Each sensor declares its own, and they join the
state with that sensor's first reading.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum
from functools import cache

import numpy as np


class Kind(Enum):
    SCALAR = "scalar"
    VECTOR = "vector"  # x + i·y, in a frame that moves with the robot
    MAP_VECTOR = "map vector"  # east + i·north; its error is kept in the robot's frame, like ξx


@dataclass(frozen=True, eq=False)
class Quantity:
    name: str  # as in `Calibration` and `Settings`, which replace the prior if they have it
    value: complex = 0.0  # the prior
    sigma: float = 0.0
    walk: float = 0.0  # its random walk while the robot drives, per √s
    kind: Kind = Kind.SCALAR
    rate_of: Quantity | None = None  # for a map vector that is the velocity of another

    def __repr__(self) -> str:
        return self.name


# The paper's state. Its error is left-invariant: truth = estimate • exp(γ, ξx, ξX).
SCALE = Quantity("log_scale", walk=3e-4)  # tyres wear and warm up
HEADING = Quantity("heading")
POSITION = Quantity("position", kind=Kind.MAP_VECTOR)
ARM = Quantity("arm", walk=1e-4, kind=Kind.VECTOR)  # X', the lever arm in the wheels' units
PAPER = (SCALE, HEADING, POSITION, ARM)

# The calibration of the odometry. The errors of these and of all others are additive.
GYRO_BIAS = Quantity("gyro_bias")  # [rad/s]
GYRO_SCALE = Quantity("gyro_scale", 1.0, 0.01)
WHEEL_TURN_SCALE = Quantity("wheel_turn_scale", 1.0, 0.3, 1e-3)  # skid steering turns far less
WHEEL_CURVATURE = Quantity("wheel_curvature", 0.0, 0.02, 2e-4)  # of unequal wheels [rad/m]
WHEEL_LATENCY = Quantity("wheel_latency", 0.0, 0.05, 1e-4)  # against the gyro [s]
SIDE_SCALE = Quantity("side_scale", 1.0, 0.1, 1e-3)  # mecanum wheels lose some of their side speed

# By how much the odometry is wrong just now. The modes of the gyro and the wheels move these.
GYRO_ERROR = Quantity("gyro_error")  # [rad/s]
WHEEL_TURN_ERROR = Quantity("wheel_turn_error")  # [rad/s]
SLIP_RATIO = Quantity("slip_ratio")  # true / reported speed, less 1
SLIP_ANGLE = Quantity("slip_angle")  # from the way that the robot faces to that it goes [rad]
SPEED_ERROR = Quantity("speed_error")  # forward [m/s]
SIDE_SLIP = Quantity("side_slip")  # to the left [m/s]

ODOMETRY = (
    *(GYRO_BIAS, GYRO_SCALE, WHEEL_TURN_SCALE, WHEEL_CURVATURE, WHEEL_LATENCY, SIDE_SCALE),
    *(GYRO_ERROR, WHEEL_TURN_ERROR, SLIP_RATIO, SLIP_ANGLE, SPEED_ERROR, SIDE_SLIP),
)
CORE = PAPER + ODOMETRY


class Layout:
    """An order of quantities, which starts with `PAPER` or with `CORE`.

    A mean has one complex *column* for each quantity. An error, and so a covariance, has one real
    *row* for a scalar and two for a vector.
    """

    def __init__(self, quantities: tuple[Quantity, ...]) -> None:
        self.quantities = quantities
        self.column = {quantity: k for k, quantity in enumerate(quantities)}
        self.row: dict[Quantity, int] = {}  # the first, for a vector
        columns: list[int] = []
        axes: list[complex] = []
        for column, quantity in enumerate(quantities):
            self.row[quantity] = len(axes)
            own_axes = [1] if quantity.kind is Kind.SCALAR else [1, 1j]
            axes += own_axes
            columns += [column] * len(own_axes)
        self.size = len(axes)
        self.column_of_row = np.array(columns)
        self.axis_of_row = np.array(axes, complex)
        self.rows_to_columns = np.zeros((self.size, len(quantities)), complex)
        self.rows_to_columns[range(self.size), columns] = axes
        self.is_map_vector = np.array([q.kind is Kind.MAP_VECTOR for q in quantities])
        self.map_rows = np.array([self.row[q] for q in quantities if q.kind is Kind.MAP_VECTOR])
        self.integrals = [(q.rate_of, q) for q in quantities if q.rate_of]
        self.identity = np.eye(self.size)

    def rows(self, quantities: Iterable[Quantity]) -> list[int]:
        rows = []
        for quantity in quantities:
            first = self.row[quantity]
            rows += [first] if quantity.kind is Kind.SCALAR else [first, first + 1]
        return rows


@cache
def layout_of(quantities: tuple[Quantity, ...]) -> Layout:
    return Layout(quantities)


# Rows that every layout shares.
SCALE_ROW, HEADING_ROW, X_ROW, Y_ROW, ARM_X_ROW, ARM_Y_ROW = range(6)
POSITION_ROWS, ARM_ROWS = slice(X_ROW, Y_ROW + 1), slice(ARM_X_ROW, ARM_Y_ROW + 1)
