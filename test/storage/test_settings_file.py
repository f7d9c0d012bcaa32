import pytest

from tfg_localization.localizer.settings import Settings
from tfg_localization.storage import load_settings

FLAT = "# réglages\nwheel_scale: 2\ngyro_noise: 1e-4\nlever_arm: [0.5, -1]\nkeep_datum: True\n"
BODY = "  ros__parameters:\n" + "".join(f"    {line}\n" for line in FLAT.splitlines())
OTHER = "amcl:\n  ros__parameters:\n    alpha1: 0.2\n"
EXPECTED = Settings(wheel_scale=2, gyro_noise=1e-4, lever_arm=(0.5, -1), keep_datum=True)
ALIAS_BOMB = "a0: &a0 [x, x]\n" + "".join(
    f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 12)
)


@pytest.fixture
def load(tmp_path):
    def load(text, *pairs, encoding="utf-8"):
        (tmp_path / "p.yaml").write_bytes(text.encode(encoding))
        return load_settings(tmp_path / "p.yaml", pairs)

    return load


@pytest.mark.parametrize(
    "text",
    [
        FLAT,
        FLAT.replace("\n", "\r\n"),
        "tfg_localization:\n" + BODY,
        "/**:\n" + BODY + "    use_sim_time: true\n",
        "/**:\n" + BODY + "    of_another_node: 1\n" + OTHER,
        OTHER + "/rover/tfg_localization:\n" + BODY,
        "rover:\n tfg_localization:\n" + BODY,
        "renamed:\n" + BODY,
    ],
)
def test_flat_and_ros_forms_agree(load, text):
    assert load(text) == EXPECTED


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings_agree(load, encoding):
    assert load(FLAT, encoding=encoding) == EXPECTED


def test_pairs_override_the_file_and_names_stay_text(load):
    settings = load(FLAT, "wheel_scale:=3", "left_joints:=[1, no]", "calibration_file:=")
    assert (settings.wheel_scale, settings.left_joints) == (3.0, ("1", "no"))
    assert settings.lever_arm == (0.5, -1)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("\nwheel_scal: 1", "line 2: unknown parameter.*'wheel_scale'"),
        ("wheel_scale: 1,05", "line 1: wheel_scale is '1,05'; give a number"),
        ("wheel_scale_sigma: -1", "from 0 to 2"),
        ("wheel_scale: 1\nwheel_scale: 2", "line 2.*twice"),
        ("node:\n\tros__parameters: {}", "line 2.*tabs"),
        ("just words", "no parameters"),
        ("version: 1\nwheel_scale: 1", "calibration_file:="),
        ("/a/tfg_localization:\n" + BODY + "/b/tfg_localization:\n" + BODY, "keep one"),
        pytest.param("#" * 300_000, "limit of 256 KiB", id="size"),
        pytest.param("[" * 100_000, "limit of 20 levels", id="nesting"),
        pytest.param(ALIAS_BOMB, "limit of 50000 values", id="aliases"),
        ("a: &a [*a]", "limit of 20 levels"),
    ],
)
def test_mistakes_are_named(load, text, cause):
    with pytest.raises(ValueError, match=cause):
        load(text)


def test_a_value_in_a_legacy_code_page_is_not_guessed(load):
    with pytest.raises(ValueError, match=r"line 1.*UTF-8"):
        load("map_frame: café", encoding="cp1252")
