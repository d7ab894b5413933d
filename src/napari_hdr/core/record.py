"""How a result was made. Each stage adds its settings, and a recipe is read off the sum."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar

from .documents import document_text

RECIPE_VERSION = 2
# The order in which a recipe runs them.
STAGE_ORDER = (
    "load", "correct", "align", "response", "merge", "ghosts", "calibrate", "flare", "lens",
    "tonemap", "finish",
)  # fmt: skip
SWITCHED = ("align", "ghosts", "flare")
OUT_OF_ORDER = "order"
Result = TypeVar("Result")


@dataclass(frozen=True)
class Record:
    """`steps` are the settings of each stage that ran.

    `lacks` names, as "stage.input", what was used and no recipe can hold, such as an array.
    `origin` is for people: the inputs' names, the times, and the camera's figures.
    """

    steps: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    lacks: tuple[str, ...] = ()
    origin: Mapping[str, Any] = field(default_factory=dict)

    def then(self, stage: str, settings: Mapping[str, Any]) -> "Record":
        """With one more stage. A recipe runs each stage once, and in one order."""
        later = STAGE_ORDER[STAGE_ORDER.index(stage) :]
        if any(name in self.steps for name in later):
            return self.lacking(OUT_OF_ORDER).amended(stage, settings)
        return self.amended(stage, settings)

    def amended(self, stage: str, settings: Mapping[str, Any]) -> "Record":
        """With further settings of a stage. An input that is named now is no longer lacking."""
        named = {f"{stage}.{name}" for name, value in settings.items() if value is not None}
        return replace(
            self,
            steps={**self.steps, stage: {**self.steps.get(stage, {}), **settings}},
            lacks=tuple(name for name in self.lacks if name not in named),
        )

    def lacking(self, *inputs: str) -> "Record":
        return replace(self, lacks=tuple(dict.fromkeys((*self.lacks, *inputs))))

    def about(self, **origin: Any) -> "Record":
        return replace(self, origin={**self.origin, **origin})

    @property
    def files(self) -> list[Path]:
        """Those that its settings name. They are recorded whole, from the root."""
        values = [value for step in self.steps.values() for value in step.values()]
        paths = [Path(value) for value in values if isinstance(value, str)]
        return [path for path in paths if path.is_absolute()]

    @property
    def recipe(self) -> str:
        """As TOML. Radiance that came from no bracket of ours has none."""
        if not self.origin:
            return ""
        stages = {}
        for name in STAGE_ORDER:
            switch = {"enabled": name in self.steps} if name in SWITCHED else {}
            stages[name] = switch | dict(self.steps.get(name, {}))
        return recipe_text(stages, self.lacks, self.origin)


def recipe_text(
    stages: Mapping[str, Mapping[str, Any]], lacks: tuple[str, ...], origin: Mapping[str, Any]
) -> str:
    """TOML has no word for None, so such settings are left out."""
    tables = {
        name: {key: value for key, value in settings.items() if value is not None}
        for name, settings in stages.items()
    }
    content = {"lacks": list(lacks), **tables, "origin": dict(origin)}
    not_empty = {name: table for name, table in content.items() if table}
    return document_text("recipe", RECIPE_VERSION, not_empty)


def record_of(thing: object) -> Record:
    """That of a stage's result. An array has an empty one."""
    found = getattr(thing, "record", None)
    return found if isinstance(found, Record) else Record()


def offers(result: object, name: str) -> bool:
    """Whether a result has this attribute. `hasattr` would compute a lazy one to find out."""
    return name in dir(result)


def stamped(result: Result, record: Record) -> Result:
    """Give a result that was just made its record. A copy would lose what it has cached."""
    object.__setattr__(result, "record", record)
    return result
