"""What the node itself finds wrong, as opposed to what the localizer finds in its input."""

from typing import NamedTuple


class Finding(NamedTuple):
    code: str  # stable, for programs and for the troubleshooting page
    message: str  # what was seen, and what to change
    is_error: bool = False
