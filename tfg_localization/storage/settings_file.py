"""Settings from a parameter file, flat or in the ROS 2 form, and from `name:=value` pairs."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from tfg_localization.localizer.settings import RULES, Settings, SettingsError, describe_unknown
from tfg_localization.storage.documents import Scalar, as_number, parse_yaml, read_yaml
from tfg_localization.storage.files import StorageError

NODE_NAME = "tfg_localization"
_OF_EVERY_NODE = ("use_sim_time", "qos_overrides", "start_type_description_service")
_BOOLEANS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def load_settings(path: Path | None = None, pairs: Iterable[str] = ()) -> Settings:
    """The defaults, overridden by the file, overridden by the pairs."""
    given = [
        (f"{path}, line {name.line}", str(name), value)
        for name, value in (_parameters(path).items() if path else ())
    ]
    given += map(_pair, pairs)
    values = {}
    for where, name, value in given:
        if name.partition(".")[0] in _OF_EVERY_NODE:
            continue
        if name not in RULES:
            raise SettingsError(f"{where}: {describe_unknown(name)}")
        rule = RULES[name]
        try:
            values[name] = rule.convert(_typed(value, rule.kind))
        except ValueError:
            raise SettingsError(f"{where}: {name} is {value!r:.80}; give {rule.accepts}") from None
    return Settings.from_mapping(values)


def _pair(pair: str) -> tuple[str, str, Any]:
    name, separator, text = pair.partition(":=")
    where = f"-p {pair:.80}"
    if not separator:
        raise SettingsError(f"{where}: write it as name:=value")
    return where, name.strip(), parse_yaml(text, where) if text.strip() else ""


def _typed(value: Any, kind: type) -> object:
    if isinstance(value, list):
        return [_typed(item, kind) for item in value]
    if not isinstance(value, str):
        return value
    if kind is bool:
        return _BOOLEANS.get(value.lower(), value)
    return as_number(value) if kind is float else str(value)


def _parameters(path: Path) -> dict[Scalar, Any]:
    document = read_yaml(path) or {}
    if not isinstance(document, dict):
        raise StorageError(f"{path} holds no parameters; write one `name: value` on each line")
    if "version" in document and "wheel_scale" in document:
        raise StorageError(f"{path} is a calibration; give it as -p calibration_file:={path}")
    sections = dict(_sections(document, ""))
    if not sections:
        return document
    shared = [node for node in sections if node.endswith("*")]
    own = [node for node in sections if node.endswith(f"/{NODE_NAME}")]
    if not own and not shared:
        own = list(sections)  # the node may have been renamed
    if len(own) > 1:
        raise StorageError(
            f"{path} has parameters for {', '.join(own):.200}; keep one, named {NODE_NAME}"
        )
    # Beside other nodes' sections, a wildcard may hold their parameters too.
    crowded = len(sections) > len(shared) + len(own)
    return {
        name: value
        for node in shared + own
        for name, value in sections[node].items()
        if name in RULES or node in own or not crowded
    }


def _sections(tree: dict[Scalar, Any], node: str) -> Iterator[tuple[str, dict[Scalar, Any]]]:
    """Each `ros__parameters` mapping, under the full name of its node."""
    for key, value in tree.items():
        if key == "ros__parameters" and (isinstance(value, dict) or not value):
            yield node, value or {}
        elif isinstance(value, dict):
            yield from _sections(value, f"{node}/{key.strip('/')}")
