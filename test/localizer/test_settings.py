import math

import pytest

from tfg_localization import Settings, SettingsError


def test_numbers_and_lists_take_their_declared_types():
    settings = Settings(output_rate=10, lever_arm=[1, 0], left_joints="wheel")
    assert repr((settings.output_rate, settings.lever_arm)) == "(10.0, (1.0, 0.0))"
    assert settings.left_joints == ("wheel",)


@pytest.mark.fault(32)
@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"lever_arm_sigma": -1}, "from 0 to 50"),
        ({"wheel_scale": math.nan}, "from 0.1 to 10"),
        ({"wheel_scale": True}, "a number"),
        ({"lever_arm": [1, 2, 3]}, "a list of 2 numbers"),
        ({"tf_mode": "odom"}, "map_base, map_odom, both, none"),
        ({"datum": [120, 40]}, "a latitude from -90 to 90"),
        ({"odom_frame": "map"}, "three different names"),
        ({"earth_frame": "map"}, "give another name"),
        ({"heading_direction": "cw"}, "auto, counterclockwise, clockwise"),
        ({"repair_odometry": "no"}, "true or false"),
        ({"leverarm": [1, 0]}, "the nearest name is 'lever_arm'"),
    ],
)
def test_a_bad_setting_is_refused_with_what_to_give(values, words):
    with pytest.raises(SettingsError, match=words):
        Settings.from_mapping(values)
