"""Arbitrary calls never raise, never give a non-finite output, and never pile up.

Set TFG_FUZZ_SEEDS to a larger number for a longer search.
"""

import gc
import math
import os
import sys
from cmath import rect
from dataclasses import astuple
from functools import cache
from itertools import islice
from random import Random
from types import FunctionType, ModuleType

import pytest

from test.localizer.drives import drive
from tfg_localization import Datum, Localizer, Settings
from tfg_localization.localizer.settings import RULES

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

SEEDS = range(int(os.environ.get("TFG_FUZZ_SEEDS", "10")))
HOME = Datum(48.8462, 2.3397)
WILD = (math.nan, math.inf, 0.0, 5e-324, 1e-160, 1e-9, 90.0, 180.0, 2**32, 9e10, 1e160, 1.8e308)


def wild(rng):
    size = rng.choice(WILD) if rng.random() < 0.5 else 10 ** rng.uniform(-4, 8)
    return rng.choice((-1, 1)) * size


def extreme_settings(rng):
    values = {"model": rng.choice(("field", "field", "paper"))}
    share = rng.choice((0, 0.2, 0.8))
    for name, rule in RULES.items():
        if rule.limits and name not in ("datum", "initial_pose") and rng.random() < share:
            pair = [rng.choice((*rule.limits, rng.uniform(*rule.limits))) for _ in "xy"]
            values[name] = pair if rule.is_list else pair[0]
    if rng.random() < 0.1:
        values["datum"] = (rng.choice((-90, 0, 48, 90)), rng.choice((-180, 2)), -1e4)
    return Settings(**values)


class Mayhem:
    """A robot whose sensors go wrong in spells, since lone bad messages never get far."""

    def __init__(self, rng, t, position=0j):
        self.rng, self.t, self.position, self.heading = rng, t, position, 0.0

    def __iter__(self):
        while True:
            yield from self.spell()

    def odd(self, usual, *others):
        return usual if self.rng.random() < 0.7 else self.rng.choice(others)

    def spell(self):
        rng, odd = self.rng, self.odd
        if rng.random() < 0.15:
            self.t = rng.choice((0.0, 1.7e9, 9e10, self.t - 60, self.t + 5, self.t + 29))
        self.position += rect(odd(0, 0, 1, 30, 700, 1e5, 2e6), rng.uniform(-4, 4))
        period = odd(0.1, 1e-9, 1e-6, 0.001, 0.02, 0.7, 1.4, 9.0)
        speed, rate = odd(1.5, 0, 1e-9, -2, 30, 149), odd(0.2, 0, -1, 19, 1999)
        garbage, scatter = odd(0, 0.01, 0.1, 0.5), odd(0.02, 0, 1, 100, 1e5)
        scale, bias = odd(1, 0, -1, 0.01, 100), odd(0, 0.1, -2 * rate, 56 * rate)
        side, pitch, turn = odd(0, 1, -149), odd(0, 1.49), odd(rate, None, 0, -19)
        sigma, shake = odd(0.02, None, 1e-9, 5, 1e9), odd(0.01, 0, 1, 100)
        offsets = [odd(0, 0, 0, -0.3, 1.9, -2.4, 18, -9000, None) for _ in range(3)]
        shares = [odd(usual, 0, 0.1, 1) for usual in (1, 1, 0.5)]
        jitter, start = odd(0, 0.01, 0.5, 3), self.t
        for _ in range(rng.choice((1, 5, 30, 150))):
            self.t += period
            self.heading += rate * period
            self.position += rect(speed * period, self.heading)
            fix = self.position + rect(rng.gauss(0, scatter), rng.uniform(-4, 4))
            messages = [
                ("add_gyro", rate + bias + rng.gauss(0, shake), pitch),
                ("add_wheels", speed * scale + rng.gauss(0, shake), side, turn),
                ("add_fix", *HOME.to_geodetic(fix.real, fix.imag), sigma, 0),
            ]
            for (name, *values), offset, share in zip(messages, offsets, shares, strict=True):
                if rng.random() < share:
                    t = start if offset is None else self.t + offset + rng.gauss(0, jitter * period)
                    yield name, *(wild(rng) if rng.random() < garbage else v for v in (t, *values))
        yield from self.commands()

    def commands(self):
        rng, here = self.rng, self.position
        for name, *values in [
            ("reset",),
            ("set_pose", here.real, here.imag, self.heading, 0.5, 0.2),
            ("suggest_lever_arm", 0.5, -0.3),
        ]:
            if rng.random() < 0.1:
                yield name, *(self.odd(value, wild(rng)) for value in values)


@cache
def good_calls():
    events = drive(duration=40.0, gyro_rate=10.0, wheel_rate=10.0).events()
    return [(f"add_{sensor}", *values) for _, sensor, values in events]


def from_scratch(seed):
    rng = Random(seed)
    return extreme_settings(rng), list(islice(Mayhem(rng, wild(rng) if seed % 5 else 0.0), 1500))


def into_a_drive(seed):
    """Half a good drive, then the other half shuffled in with the mayhem, then mayhem alone."""
    rng, good = Random(seed), good_calls()
    calls, rest = good[:500], good[500:]
    last = next(call for call in reversed(calls) if call[0] == "add_fix")
    mayhem = iter(Mayhem(rng, last[1], complex(*HOME.to_map(*last[2:4]))))
    share = rng.choice((0.02, 0.3, 0.9))
    for call in rest:
        while rng.random() < share and len(calls) < 1500:
            calls.append(next(mayhem))
        calls.append(call)
    return Settings() if seed % 2 else extreme_settings(rng), [*calls, *islice(mayhem, 500)]


def assert_finite(values):
    for value in values:
        if isinstance(value, tuple):
            assert_finite(value)
        elif isinstance(value, (int, float)):
            assert math.isfinite(value), values


def play(settings, calls):
    localizer = Localizer(settings, on_fix=assert_finite)
    for count, (name, *values) in enumerate(calls, 1):
        getattr(localizer, name)(*values)
        if estimate := localizer.estimate():
            assert_finite(estimate)
            assert min(estimate.cov_xx, estimate.cov_yy, estimate.cov_yaw) >= 0, estimate
        if count % 50 == 0 or count == len(calls):
            health = localizer.health()
            assert_finite([astuple(localizer.calibration()), *health.history])
            assert_finite(health.rates.values())
    return localizer


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("make", [from_scratch, into_a_drive])
def test_arbitrary_calls_give_finite_outputs_and_leave_little_behind(make, seed):
    assert footprint(play(*make(seed))) < 4e6


def footprint(root):
    """The bytes of all data that an object keeps alive."""
    seen, waiting, size = set(), [root], 0
    while waiting:
        item = waiting.pop()
        if id(item) not in seen and not isinstance(item, (type, ModuleType, FunctionType)):
            seen.add(id(item))
            size += sys.getsizeof(item)
            waiting += gc.get_referents(item)
    return size
