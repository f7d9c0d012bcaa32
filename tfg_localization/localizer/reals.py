"""Any real number that a caller gives, as a Python float. Nothing behind the API sees another."""

from __future__ import annotations

import math
from typing import Any

import numpy as np


class NotANumberError(TypeError):
    """Something else was given where a real number belongs."""


def real(value: Any, default: float | None = None) -> float:
    """`value` as a float. None stands for `default`, if there is one."""
    if isinstance(value, float):  # which NumPy's float64 is too
        return float(value)
    if value is None and default is not None:
        return default
    # float() would also parse text, and cut NumPy's complex numbers and one-item arrays down.
    if isinstance(value, (np.ndarray, np.generic)):
        is_real = value.ndim == 0 and value.dtype.kind in "biuf" and not np.ma.is_masked(value)
    else:
        is_real = hasattr(value, "__float__")
    try:
        if is_real:
            return float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf
    except (TypeError, ValueError):
        pass
    raise NotANumberError(f"{value!r:.40} is not a number")
