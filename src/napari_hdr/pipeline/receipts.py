"""A hidden file beside a job's outputs, which says what they were made from.

It is written last. So a batch that is run again skips only what was finished and is unchanged.
"""

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path
from typing import NotRequired, TypedDict

from ..core.files import stamps, write_text

_UNREADABLE = OSError, ValueError, KeyError, TypeError  # as good as no receipt


class Row(TypedDict):
    """A bracket's line in the report."""

    bracket: str
    status: str  # "done", "done before" or "failed"
    outputs: NotRequired[str]
    seconds: NotRequired[float]
    message: str
    doubts: NotRequired[str]  # their codes


def key_of(settings: list[object], inputs: list[Path]) -> str:
    """It changes when a setting or an input does."""
    return hashlib.sha256(json.dumps([*settings, stamps(inputs)]).encode()).hexdigest()


@dataclass(frozen=True)
class Receipt:
    base: Path  # the outputs' name without a suffix

    @property
    def path(self) -> Path:
        return self.base.with_name(f".{self.base.name}.done")

    def write(self, key: str, outputs: list[Path], row: Row) -> None:
        names = [path.name for path in outputs]
        content = {"key": key, "names": names, "stamps": stamps(outputs), "row": row}
        write_text(self.path, json.dumps(content))

    def finished(self, key: str) -> Row | None:
        """The earlier row, if it was made with that key and its outputs are as it left them."""
        try:
            found = json.loads(self.path.read_text(encoding="utf-8"))
            intact = found["stamps"] == stamps(map(self.base.with_name, found["names"]))
            return found["row"] if found["key"] == key and intact else None
        except _UNREADABLE:
            return None

    def outputs(self) -> list[Path]:
        """Those that still exist."""
        try:
            names = json.loads(self.path.read_text(encoding="utf-8"))["names"]
        except _UNREADABLE:
            return []
        return [path for path in map(self.base.with_name, names) if path.exists()]
