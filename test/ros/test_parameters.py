from pathlib import Path

import pytest
from rcl_interfaces.srv import DescribeParameters, GetParameters, SetParameters
from rclpy.parameter import Parameter

from tfg_localization.localizer.settings import RULES
from tools.rig import TIMEOUT, NodeProcess, Robot, bench, free_domain

CONFIG = Path(__file__).parents[2] / "config"


@pytest.mark.fault(32)
def test_integers_pass_for_floats_and_a_misspelling_is_named():
    given = {"wheel_scale": 1, "lever_arm": [1, 0], "lever_arn_sigma": 0.5, "right_joints": []}
    with bench(given) as (node, robot):
        assert "'lever_arm_sigma'" in robot.problem("unknown_parameter")
        assert "'lever_arn_sigma'" in node.log

        names = ["wheel_scale", "lever_arm", "datum", "left_joints"]
        values = robot.call("tfg_localization/get_parameters", GetParameters, names=names).values
        assert (values[0].double_value, list(values[1].double_array_value)) == (1.0, [1.0, 0.0])
        kinds = Parameter.Type
        assert [v.type for v in values[2:]] == [kinds.DOUBLE_ARRAY.value, kinds.STRING_ARRAY.value]

        answer = robot.call(
            "tfg_localization/describe_parameters", DescribeParameters, names=list(RULES)
        )
        described = dict(zip(RULES, answer.descriptors, strict=True))
        assert all(described[name].description == RULES[name].description for name in RULES)
        assert described["output_rate"].floating_point_range[0].to_value == 1000

        assert described["min_fix_status"].type == kinds.INTEGER.value
        assert described["min_fix_status"].integer_range[0].from_value == -2

        change = [Parameter("wheel_scale", value=1.1).to_parameter_msg()]
        answer = robot.call("tfg_localization/set_parameters", SetParameters, parameters=change)
        assert "read-only" in answer.results[0].reason


@pytest.mark.parametrize("at_start", [False, True])
def test_a_change_of_use_sim_time_is_refused_and_not_ignored(at_start):
    def set_to(value):
        change = [Parameter("use_sim_time", value=value).to_parameter_msg()]
        answer = robot.call("tfg_localization/set_parameters", SetParameters, parameters=change)
        return answer.results[0]

    with bench({"use_sim_time": at_start}) as (_, robot):
        refusal = set_to(not at_start)
        assert not refusal.successful and "restart" in refusal.reason
        assert set_to(at_start).successful


@pytest.mark.fault(32)
@pytest.mark.parametrize(
    ("assignment", "said"),
    [
        ("lever_arm_sigma:=-1.0", "lever_arm_sigma is -1.0; give a number from 0 to 50"),
        ("tf_mode:=odom", "give one of map_base, map_odom, both, none"),
        ("lever_arm:=[0.5, 0]", "write 1.0"),
    ],
)
def test_a_bad_value_is_refused_at_the_start(assignment, said):
    with free_domain() as domain, NodeProcess(domain, arguments=["-p", assignment]) as node:
        assert node.process.wait(TIMEOUT) == 2
        assert said in node.log
        assert "Traceback" not in node.log


@pytest.mark.parametrize("name", ["rtk_differential_drive.yaml", "car.yaml", "dual_antenna.yaml"])
def test_the_examples_start_the_node(name, tmp_path):
    elsewhere = ["-p", f"calibration_file:={tmp_path / 'calibration.yaml'}"]
    with bench(arguments=["--params-file", str(CONFIG / name), *elsewhere]) as (node, robot):
        assert "unknown_parameter" not in robot.next_status()[2]
        assert "tf_mode is map_base" not in node.log


def test_a_file_whose_heading_lacks_the_namespace_is_named(tmp_path):
    file = tmp_path / "rover.yaml"
    file.write_text("tfg_localization:\n  ros__parameters:\n    tf_mode: both\n")
    arguments = ["--params-file", str(file)]
    with (
        free_domain() as domain,
        NodeProcess(domain, arguments=arguments) as plain,
        NodeProcess(domain, arguments=[*arguments, "-r", "__ns:=/rover"]) as namespaced,
        Robot(domain, "/rover") as robot,
    ):
        said = robot.problem("params_file_unused", "sets tf_mode")
        assert said.endswith("/** or /rover/tfg_localization")
        assert "tf_mode is map_base" in namespaced.log
        robot.wait_for(lambda: "no_fix_messages" in plain.log, "the other node's reviews")
        assert "params_file_unused" not in plain.log
