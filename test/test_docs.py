"""The docs against the code: what a page lists is what there is, no more and no less."""

import ast
import inspect
import re
from pathlib import Path

import pytest

import tfg_localization
from tfg_localization import Localizer, Settings, State
from tfg_localization.cli import main
from tfg_localization.localizer.sensors.aux_odometry import AuxOdometry
from tfg_localization.localizer.sensors.gyro import Gyro
from tfg_localization.localizer.sensors.heading import DualAntenna
from tfg_localization.localizer.sensors.pose import PoseSource
from tfg_localization.localizer.sensors.receiver import Receiver
from tfg_localization.localizer.sensors.velocity import Doppler
from tfg_localization.localizer.sensors.wheels import Wheels
from tfg_localization.localizer.settings import RULES
from tfg_localization.offline.trajectory import HEADER

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
MORE_SENSORS = ("aux", "pose", "fix2")
SENSORS = ("gyro", "wheels", "gnss", "heading", "velocity", *MORE_SENSORS)
RECEIVERS = ("fix", "fix2")
# Of the codes that are put together, the starts that each ending has.
STARTS = {
    "_silent": SENSORS,
    "_clock_offset": SENSORS,
    "_out_of_time": MORE_SENSORS,
    "_no_fix": ("fix2",),
    **dict.fromkeys(
        ["_invalid", "_frozen", "_degraded", "_rejected", "_far_from_datum"], RECEIVERS
    ),
}


def text(page):
    return (ROOT / "docs" / page).read_text(encoding="utf-8")


def rows(page, heading=""):
    """The cells of each table row on a page, or in one of its sections, without the headers."""
    section = text(page).split(f"## {heading}\n")[1].split("\n## ")[0] if heading else text(page)
    body = re.sub(r"(?m)^\|.*\n\|[-|]+\n", "", section)
    return [line.strip("| ").split(" | ") for line in body.splitlines() if line.startswith("|")]


def names(page, heading=""):
    return {name for row in rows(page, heading) for name in re.findall("`(.+?)`", row[0])}


def parameter_rows():
    for name, rule in RULES.items():
        default = getattr(Settings(), name)
        shown = str(list(default) if rule.is_list else default).lower() or '""'
        yield [f"`{name}`", f"`{shown}`", rule.accepts, rule.description]


def test_the_parameter_table_is_that_of_the_settings():
    assert rows("reference.md", "Parameters") == list(parameter_rows())


def test_every_launch_argument_and_state_is_listed():
    launch = (ROOT / "launch/localization.launch.py").read_text()
    assert names("reference.md", "Launch files") == set(re.findall(r'"(\w+)": \("', launch))
    assert names("reference.md", "States") == {"no input", *(state.value for state in State)}


def problem_codes():
    """The first argument of whatever names a problem."""
    for path in ROOT.glob("tfg_localization/**/*.py"):
        for call in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if not isinstance(call, ast.Call) or not call.args:
                continue
            yield from (key.value.value for key in call.keywords if key.arg == "silence_code")
            name = ast.unparse(call.func).split(".")[-1]
            if name in ("report", "drop", "Finding", "Message"):
                yield from codes_of(call.args[0])


def codes_of(code):
    if isinstance(code, ast.Constant):
        yield code.value
    elif isinstance(code, ast.JoinedStr):
        ending = code.values[1].value
        yield from (start + ending for start in STARTS[ending])
    elif isinstance(code, ast.IfExp):
        yield from (*codes_of(code.body), *codes_of(code.orelse))


def test_every_message_has_its_row_in_troubleshooting():
    assert names("troubleshooting.md") == set(problem_codes())


def test_every_listed_fault_has_a_test():
    sources = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("test/*/*.py"))
    tested = {int(row) for row in re.findall(r"mark\.fault\((\d+)\)", sources)}
    assert [int(row[0]) for row in rows("faults.md")] == sorted(tested) == list(range(1, 33))


@pytest.mark.parametrize(("command", "page"), [("replay", "tool.md"), ("study", "paper.md")])
def test_every_flag_is_mentioned(command, page, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    flags = set(re.findall(r"--[a-z-]+", capsys.readouterr().out)) - {"--help"}
    assert flags and flags <= set(re.findall(r"--[a-z-]+", text(page)))


def test_every_column_is_described():
    assert names("tool.md", "The trajectory") == set(HEADER.split(","))


def test_the_library_page_covers_the_api_and_its_example_runs(capsys):
    page = text("library.md")
    methods = [name for name, _ in inspect.getmembers(Localizer) if not name.startswith("_")]
    assert not [name for name in (*tfg_localization.__all__, *methods) if f"`{name}" not in page]
    code, output = re.findall(r"(?s)```(?:python|text)\n(.*?)```", page)[:2]
    exec(code, {})
    assert capsys.readouterr().out == output


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists(), target


def test_the_table_of_modes_is_that_of_the_sensors():
    sensors = (Gyro, Wheels, Receiver, DualAntenna, Doppler, AuxOdometry, PoseSource)
    declared = {
        (s.name, m.name, "event" if m.is_event else "fault", f"{m.per_hour:g}", f"{m.lasts:g}")
        for s in sensors
        for m in s.all_modes
        if m.per_hour
    }
    assert {tuple(row[:5]) for row in rows("estimator.md", "The modes")} == declared
