"""Any real number is as good as a float at the library's edge, and nothing else gets past it."""

from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from random import Random

import numpy as np
import pytest

from test.localizer.drives import drive
from tfg_localization import Calibration, Datum, Localizer, Settings, SettingsError, State

FLOATS = (float, np.float16, np.float32, np.float64, np.longdouble, np.array, Fraction, Decimal)
INTEGERS = (int, np.int8, np.uint8, np.int32, np.int64, np.uint64)
NON_NUMBERS = ("1.5", b"1", 1j, [1.0], {}, object(), np.ones(1), np.ones(2), np.complex64(1))
NON_NUMBERS += (np.str_("1"), np.datetime64(1, "ns"), np.ma.masked, Decimal("sNaN"))
# Each method, its required and its optional arguments, and the code that names a bad one.
CALLS = [
    ("add_gyro", (1.0, 0.1), (0.0, 0.0, 0.01), "gyro_invalid"),
    ("add_wheels", (1.0, 0.5), (0.0, 0.1), "wheels_invalid"),
    ("add_fix", (1.0, 48.0, 2.0), (0.02, 2, 60.0, 0.05), "fix_invalid"),
    ("add_heading", (1.0, 0.5), (0.01,), "heading_invalid"),
    ("add_velocity", (1.0, 0.5, 0.5), (0.1,), "velocity_invalid"),
    ("set_pose", (1.0, 2.0, 0.5, 0.1, 0.1), (), "pose_invalid"),
    ("suggest_lever_arm", (0.5, 0.2), (1.0,), "argument_invalid"),
    ("suggest_heading_offset", (0.5,), (), "argument_invalid"),
]


def disguised(value, rng):
    """The same number, in a random one of the types that hold it exactly."""
    if isinstance(value, tuple):
        return rng.choice((np.array(value), [disguised(item, rng) for item in value]))
    if value is None:
        return None
    kinds = FLOATS + INTEGERS * (value == int(value) and 0 <= value < 128)
    return rng.choice([kind(value) for kind in kinds if float(kind(value)) == value])


def outputs(simulated, number):
    """All that a localizer gives back when each of its inputs has passed through `number`."""
    settings = Settings(output_rate=number(10), turning_centre=number((0.25, 0)))
    stored = {name: number(value) for name, value in vars(Localizer().calibration()).items()}
    datum, given = Datum(*map(number, (48.8462, 2.3397, 60))), []
    localizer = Localizer(
        settings, calibration=Calibration(**stored), datum=datum, on_fix=given.append
    )
    localizer.suggest_lever_arm(*map(number, (0.5, -0.25, 1)))
    localizer.suggest_heading_offset(number(0))
    localizer.set_pose(*map(number, (0, 0, 2, 1, 0.5)))
    for _, sensor, (t, *values) in simulated.events():
        values += {"gyro": [2**-7, 0, 2**-8], "fix": [60, 0.125]}.get(sensor, [0.0625])
        values = values[:3] if sensor == "wheels" else values
        getattr(localizer, f"add_{sensor}")(*map(number, (round(t * 64) / 64, *values)))
        given.append(localizer.poll())
    assert localizer.estimate().state is State.TRACKING
    given += datum.to_geodetic(number(3), number(0.5)), datum.to_map(number(49), number(2.25))
    return repr([given, localizer.calibration(), localizer.health(), settings, datum])


@pytest.mark.parametrize("seed", range(4))
def test_every_kind_of_real_number_gives_the_same_results_as_floats(seed):
    simulated = drive(seed, duration=15, gyro_rate=20, heading_sigma=0.005, velocity_sigma=0.05)
    rng = Random(seed)
    as_floats = outputs(simulated, lambda x: x if x is None else np.array(x, float).tolist())
    assert outputs(simulated, lambda x: disguised(x, rng)) == as_floats


@pytest.mark.parametrize(("method", "required", "optional", "code"), CALLS)
def test_what_is_no_number_is_dropped_and_named(method, required, optional, code):
    good = (*required, *optional)
    for place in range(len(good)):
        for bad in NON_NUMBERS + (None,) * (place < len(required)):
            localizer = Localizer()
            getattr(localizer, method)(*good[:place], bad, *good[place + 1 :])
            (problem,) = localizer.health().problems
            assert localizer.health().drops == {code: 1}
            assert f"{bad!r:.40} is not a number" in problem.message
            assert localizer.estimate() is None


@pytest.mark.parametrize(("method", "required", "optional", "code"), CALLS)
def test_none_leaves_an_optional_argument_out(method, required, optional, code):
    with_none, without = Localizer(), Localizer()
    getattr(with_none, method)(*required, *[None] * len(optional))
    getattr(without, method)(*required)
    assert not with_none.health().drops
    assert with_none.estimate() == without.estimate()
    assert with_none.calibration() == without.calibration()


def test_an_integer_beyond_any_float_is_out_of_range():
    localizer = Localizer()
    localizer.add_wheels(1, -(10**400))
    assert localizer.health().drops == {"wheels_invalid": 1}


def test_a_datum_that_is_none_is_named_and_the_old_one_stays():
    localizer = Localizer(datum=(datum := Datum(48, 2)))
    localizer.add_fix(1.0, 48.0, 2.0)
    localizer.set_datum(None)
    assert (localizer.datum, localizer.health().drops) == (datum, {"argument_invalid": 1})


@pytest.mark.parametrize("bad", [None, *NON_NUMBERS], ids=lambda bad: type(bad).__name__)
def test_a_value_is_not_built_from_what_is_no_number(bad):
    with pytest.raises(SettingsError, match="wheel_scale is"):
        Settings(wheel_scale=bad)
    with pytest.raises(TypeError, match="is not a number"):
        Datum(48.0, bad)
    with pytest.raises(TypeError, match="is not a number"):
        replace(Localizer().calibration(), wheel_scale=bad)


def test_a_numpy_truth_value_is_a_truth_value_and_no_number():
    assert Settings(planar=np.False_).planar is False
    with pytest.raises(SettingsError):
        Settings(wheel_scale=np.True_)
