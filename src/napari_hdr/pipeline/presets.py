"""The settings that suit each of two purposes."""

from typing import Any

from ..core.errors import unknown

PRESETS: dict[str, dict[str, dict[str, Any]]] = {
    "photograph": {
        "align": {"crop": True},
        "ghosts": {"enabled": True},  # which leaves what did not move as it is
        "output": {"uncertainty": False},
    },
    "measurement": {
        "align": {"crop": False},
        "ghosts": {"enabled": False},
        "flare": {"enabled": False},
        "output": {"uncertainty": True},
    },
}


def preset_settings(name: str) -> dict[str, dict[str, Any]]:
    if name not in PRESETS:
        raise unknown("preset", name, PRESETS)
    return PRESETS[name]
