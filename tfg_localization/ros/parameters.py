"""Settings as ROS parameters: typed, described, range-checked and read-only."""

from __future__ import annotations

import math
import sys
from collections.abc import Collection, Iterator
from itertools import pairwise
from pathlib import Path

from rcl_interfaces.msg import (
    FloatingPointRange,
    IntegerRange,
    ParameterDescriptor,
    SetParametersResult,
)
from rclpy.node import Node
from rclpy.parameter import Parameter

from tfg_localization.localizer.setting_rule import Rule
from tfg_localization.localizer.settings import (
    RULES,
    Settings,
    SettingsError,
    describe_unknown,
)
from tfg_localization.ros.findings import Finding
from tfg_localization.storage import StorageError, load_settings

ROS_OWN = ("use_sim_time", "start_type_description_service", "qos_overrides.")
INTEGERS = ("min_fix_status",)  # numbers that ROS users know as constants of a message


def declare_settings(node: Node) -> tuple[Settings, list[Finding]]:
    """Check the given values before they get their types, so that `1` passes for `1.0`.

    An unknown name is no reason to refuse: a parameter file may be shared with other nodes.
    """
    given = {
        name: parameter.value
        # The public way to see these, declaring them automatically, fails on an empty list.
        for name, parameter in node._parameter_overrides.items()
        if not name.startswith(ROS_OWN)
    }
    settings = Settings.from_mapping(
        {name: value for name, value in given.items() if name in RULES and value is not None}
    )
    for name, rule in RULES.items():
        value = getattr(settings, name)
        _declare(node, name, rule, math.ceil(value) if name in INTEGERS else value)
    _hold_use_sim_time(node)
    unknown = "; ".join(describe_unknown(name) for name in given if name not in RULES)
    findings = [Finding("unknown_parameter", unknown)] if unknown else []
    return settings, [*findings, *_unused_files(node, given)]


def _hold_use_sim_time(node: Node) -> None:
    """ROS declares it as writable, but the node chooses its clock once."""
    at_start = node.get_parameter("use_sim_time").value

    def check(changes: list[Parameter]) -> SetParametersResult:
        if any(change.name == "use_sim_time" and change.value != at_start for change in changes):
            reason = "use_sim_time is read-only once the node runs; restart it with the new value"
            return SetParametersResult(successful=False, reason=reason)
        return SetParametersResult(successful=True)

    node.add_on_set_parameters_callback(check)


def _unused_files(node: Node, given: Collection[str]) -> Iterator[Finding]:
    """ROS passes over a section whose heading lacks the node's namespace, and says nothing."""
    for flag, file in pairwise(sys.argv):
        if flag != "--params-file":
            continue
        try:
            meant = vars(load_settings(Path(file)))
        except (SettingsError, StorageError, OSError):
            continue  # it is for other nodes too
        changed = [name for name, default in vars(Settings()).items() if meant[name] != default]
        if lost := [name for name in changed if name not in given]:
            yield Finding(
                "params_file_unused",
                f"{file} sets {', '.join(lost)} under another node's name, which has no effect "
                "here; change the name at the top of the file to "
                f"/** or {node.get_fully_qualified_name()}",
            )


def _declare(node: Node, name: str, rule: Rule, value: object) -> None:
    # An empty list has no type of its own, so the type is declared first and the value set after.
    kind = Parameter.Type.from_parameter_value([rule.kind()] if rule.is_list else value)
    node.declare_parameter(name, kind, ignore_override=True)
    node.set_parameters([Parameter(name, kind, list(value) if isinstance(value, tuple) else value)])
    descriptor = ParameterDescriptor(
        name=name, type=kind.value, description=rule.description, read_only=True
    )
    if rule.limits and name in INTEGERS:
        least, most = map(int, rule.limits)
        descriptor.integer_range = [IntegerRange(from_value=least, to_value=most, step=1)]
    elif rule.limits and not rule.is_list:
        low, high = map(float, rule.limits)
        descriptor.floating_point_range = [FloatingPointRange(from_value=low, to_value=high)]
    else:
        descriptor.additional_constraints = rule.accepts
    node.set_descriptor(name, descriptor)
