"""YAML, read within limits. Scalars stay text, since only their reader knows their type."""

from __future__ import annotations

import re
from itertools import count
from pathlib import Path
from typing import Any

import yaml

from tfg_localization.storage.files import StorageError, encoding_of

MAX_BYTES = 256 * 1024
MAX_DEPTH = 20
MAX_VALUES = 50_000  # counted with aliases expanded

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_SPACES_AND_MINUS = str.maketrans({"\u00a0": " ", "\u202f": " ", "\u2212": "-", "\ufeff": None})


class Scalar(str):
    """A key or a value, and the line it stands on."""

    line: int


def as_number(value: object) -> object:
    """A float if the value is written as a number, else the value itself."""
    return float(value) if isinstance(value, str) and _NUMBER.fullmatch(value.strip()) else value


def read_yaml(path: Path) -> Any:
    """Dicts, lists and Scalars; None for an empty file."""
    with path.open("rb") as file:
        data = file.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise StorageError(f"{path} is over the limit of {MAX_BYTES // 1024} KiB; is it YAML?")
    # A legacy code page does no harm in a comment. In a value it is refused below.
    return parse_yaml(data.decode(encoding_of(data), errors="replace"), str(path))


def parse_yaml(text: str, source: str) -> Any:
    text = text.translate(_SPACES_AND_MINUS).rstrip("\x1a")
    values = count()

    def refusal(mark: Any, cause: str) -> StorageError:
        return StorageError(f"{source}, line {mark.line + 1}: {cause}")

    def check_depth(depth: int, mark: Any) -> None:
        if depth > MAX_DEPTH:
            raise refusal(mark, f"nested deeper than the limit of {MAX_DEPTH} levels")

    def plain(node: yaml.Node, depth: int) -> Any:
        check_depth(depth, node.start_mark)
        if next(values) > MAX_VALUES:
            raise refusal(node.start_mark, f"over the limit of {MAX_VALUES} values")
        if isinstance(node, yaml.SequenceNode):
            return [plain(item, depth + 1) for item in node.value]
        if isinstance(node, yaml.MappingNode):
            mapping = {}
            for key, value in node.value:
                name = plain(key, depth + 1)
                if not isinstance(name, str):
                    raise refusal(key.start_mark, "a name must be plain text")
                if name in mapping:
                    raise refusal(key.start_mark, f"{name!r:.80} is given twice; remove one")
                mapping[name] = plain(value, depth + 1)
            return mapping
        if "\ufffd" in node.value:
            raise refusal(node.start_mark, "the text is not UTF-8; save the file as UTF-8")
        scalar = Scalar(node.value)
        scalar.line = node.start_mark.line + 1
        return scalar

    try:
        depth = 0  # checked on the events first, since composing them recurses
        for event in yaml.parse(text, yaml.BaseLoader):
            depth += isinstance(event, yaml.CollectionStartEvent)
            depth -= isinstance(event, yaml.CollectionEndEvent)
            check_depth(depth, event.start_mark)
        root = yaml.compose(text, yaml.BaseLoader)
    except yaml.MarkedYAMLError as error:
        cause = "indent with spaces, not tabs" if "'\\t'" in str(error.problem) else error.problem
        raise refusal(error.problem_mark, f"not valid YAML: {cause}") from None
    except yaml.YAMLError:
        raise StorageError(f"{source} holds bytes that are not text; is it YAML?") from None
    return None if root is None else plain(root, 0)
