"""All the settings of a run, as one versioned TOML file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..core.documents import document_text, parse_document
from ..core.errors import HdrError, unknown
from ..core.files import read_text, write_text
from ..core.types import PathLike
from ..formats.registry import FORMATS, read_stored
from .stages import STAGES

VERSION = 1


class Recipe:
    """Settings by stage. Those that are left out have their defaults.

    Examples
    --------
    >>> recipe = hdr.Recipe(ghosts={"enabled": True}, tonemap={"operator": "drago", "bias": 0.7})
    >>> recipe["tonemap"]["bias"], recipe["align"]["method"]
    (0.7, 'auto')
    """

    def __init__(self, **stages: Mapping[str, Any]) -> None:
        for name, values in stages.items():
            if name not in STAGES:
                raise unknown("stage", name, STAGES)
            if not isinstance(values, Mapping):
                raise HdrError(f"{name} must be a table of settings, as under [{name}].")
        self._given = {name: STAGES[name].check(values) for name, values in stages.items()}

    def __getitem__(self, stage: str) -> dict[str, Any]:
        given = self._given.get(stage, {})
        return {name: s.default for name, s in STAGES[stage].settings(given).items()} | given

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Recipe) and str(self) == str(other)

    def __str__(self) -> str:
        """Every setting is written, so that a later change of a default changes no result."""
        content = {name: {k: v for k, v in self[name].items() if v is not None} for name in STAGES}
        return document_text(
            "recipe", VERSION, {name: values for name, values in content.items() if values}
        )

    def updated(self, **stages: Mapping[str, Any]) -> "Recipe":
        """With some settings changed. Another operator or method drops the old one's own."""
        merged = dict(self._given)
        for name, values in stages.items():
            old = merged.get(name, {})
            if (
                name in STAGES
                and (chooser := STAGES[name].chooser)
                and values.get(chooser, self[name][chooser]) != self[name][chooser]
            ):
                old = {k: v for k, v in old.items() if k in STAGES[name].own}
            merged[name] = old | dict(values)
        return Recipe(**merged)

    def save(self, path: PathLike) -> None:
        write_text(path, str(self))

    @classmethod
    def load(cls, path: PathLike) -> "Recipe":
        """From a TOML file, or from radiance that a run wrote. Its paths start at its folder."""
        path = Path(path)
        image = any(path.suffix.lower() in each.suffixes for each in FORMATS.values())
        text = read_stored(path).recipe if image else read_text(path)
        if image and not text:
            raise HdrError(f"{path.name} carries no recipe. Name a .toml file.")
        content = parse_document(text, path.name, "recipe", VERSION)
        try:
            recipe = cls(**content)
        except HdrError as error:
            raise HdrError(f"{path.name}: {error}") from None
        for name, values in recipe._given.items():
            for key, setting in STAGES[name].settings(values).items():
                if setting.kind is Path and values.get(key):
                    values[key] = str((path.parent / values[key]).resolve())
        return recipe

    def _files(self) -> list[Path]:
        """The files that it reads."""
        named = [
            v
            for n in STAGES
            for k, v in self[n].items()
            if v and STAGES[n].settings(self[n])[k].kind is Path
        ]
        return [
            Path(name)
            for name in [*named, self["load"]["times"] or ""]
            if name and len(name) < 250 and Path(name).exists()
        ]
