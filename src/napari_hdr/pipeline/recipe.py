"""All the settings of a run, as one versioned TOML file."""

from collections.abc import Container, Mapping
from pathlib import Path
from typing import Any

from ..camera.measured import maps_beside
from ..core.bracket import Bracket, origin_of
from ..core.documents import parse_document
from ..core.errors import HdrError, unknown
from ..core.files import read_text, refuse_inputs, write_text
from ..core.notes import Note, doubt
from ..core.record import OUT_OF_ORDER, RECIPE_VERSION, SWITCHED, Record, recipe_text
from ..core.settings import only
from ..core.types import PathLike
from ..formats.registry import FORMATS, read_stored
from ..loading.timing import names_a_list
from .presets import preset_settings
from .stages import STAGES


class Recipe:
    """Settings by stage. Those that are left out have their defaults.

    Attributes
    ----------
    lacks
        The inputs, such as "correct.flat", that its result was made with and that it cannot hold.
        It is not run without them.
    origin
        For a recipe that came from a result: the software's version, the inputs' names, the
        times, and the camera's figures with their sources.

    Examples
    --------
    >>> recipe = hdr.Recipe(ghosts={"enabled": True}, tonemap={"operator": "drago", "bias": 0.7})
    >>> recipe["tonemap"]["bias"], recipe["align"]["method"]
    (0.7, 'auto')
    """

    lacks: tuple[str, ...] = ()
    origin: Mapping[str, Any] | None = None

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
        return recipe_text({name: self[name] for name in STAGES}, self.lacks, {})

    @classmethod
    def preset(cls, name: str) -> "Recipe":
        """The recipe for a "photograph" or a "measurement".

        A photograph is cropped to the area that all frames share, and loses its ghosts. A
        measurement has no number changed unasked, and is stored with its uncertainty.

        Examples
        --------
        >>> hdr.Recipe.preset("photograph")["align"]["crop"]
        True
        """
        return cls(**preset_settings(name))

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
        recipe = Recipe(**merged)
        recipe.origin = self.origin
        named = {
            f"{name}.{key}" for name, values in stages.items() for key in values if values[key]
        }
        recipe.lacks = tuple(name for name in self.lacks if name not in named)
        return recipe

    def save(self, path: PathLike) -> None:
        """Files in or under its folder are named from there, so that the folder can move."""
        path = Path(path)
        refuse_inputs(path, self._files())
        folder, stages = path.parent.resolve(), {name: self[name] for name in STAGES}
        for stage, key in self._paths():
            file = Path(stages[stage][key]).resolve()
            inside = file.is_relative_to(folder)
            stages[stage][key] = file.relative_to(folder).as_posix() if inside else str(file)
        write_text(path, recipe_text(stages, self.lacks, {}))

    @classmethod
    def load(cls, path: PathLike) -> "Recipe":
        """From a TOML file, or from radiance that a run wrote. Its paths start at its folder."""
        path = Path(path)
        image = any(path.suffix.lower() in each.suffixes for each in FORMATS.values())
        text = read_stored(path).recipe if image else read_text(path)
        if image and not text:
            raise HdrError(f"{path.name} carries no recipe. Name a .toml file.")
        content = parse_document(text, path.name, "recipe", RECIPE_VERSION)
        lacks, origin = content.pop("lacks", []), content.pop("origin", {})
        if not (isinstance(lacks, list) and isinstance(origin, dict)):
            raise HdrError(f"{path.name}: lacks must be a list of names, and origin a table.")
        try:
            recipe = cls(**content)
            recipe.lacks, recipe.origin = tuple(map(str, lacks)), origin or None
        except HdrError as error:
            raise HdrError(f"{path.name}: {error}") from None
        for stage, key in recipe._paths():
            named = Path(recipe._given[stage][key])
            file = path.parent / named
            if key == "times" and named.exists() and not file.exists():
                file = named  # version 1 looked for a list in the working folder
            recipe._given[stage][key] = str(file.resolve())
        return recipe

    def _paths(self) -> list[tuple[str, str]]:
        """The stage and name of each setting that names a file."""
        return [
            (stage, key)
            for stage, values in self._given.items()
            for key, setting in STAGES[stage].settings(values).items()
            if values.get(key)
            and (setting.kind is Path or (key == "times" and names_a_list(values[key])))
        ]

    def _files(self) -> list[Path]:
        """The files that it reads."""
        named = [self._given[stage][key] for stage, key in self._paths()]
        if camera := self["correct"]["camera"]:
            named.append(maps_beside(Path(camera)))
        return [Path(name) for name in named if len(Path(name).name) < 250 and Path(name).exists()]


_LACKING = {
    "correct.dark": "a dark frame that was given as an array. Name its file, with dark",
    "correct.flat": "a flat field that was given as an array. Name its file, with flat",
    "correct.mask": "a mask that was given as an array. Name its file, with mask",
    "correct.camera": "a camera that was never saved. Name its file, with camera",
    "lens.vignetting": "a lens's flat that was given as an array. Name its file, with vignetting",
    "align.shifts": "shifts that were typed, or found on other frames. Align the bracket so first",
    "response.file": "a response that was never saved. Name its file, with the response's file",
    "response.points": "points that were chosen by hand. Save that response, and name its file",
    "ghosts.paint": "paint for the ghosts. Give it again, with paint",
    "flare.point_spread": "a point spread that was never saved. Name its file, with point_spread",
    OUT_OF_ORDER: "stages that ran twice or in another order. Repeat them in Python",
}


def refuse_if_lacking(recipe: Recipe, at_hand: Container[str]) -> None:
    for name in recipe.lacks:
        if name not in at_hand:
            what = _LACKING.get(name, f"{name}, which it does not hold. Give that again")
            raise HdrError(
                f"This recipe cannot repeat its result, which was made with {what}. "
                f"To go on without it, take {name!r} out of the recipe's lacks."
            )


def other_times(recipe: Recipe, bracket: Bracket) -> list[Note]:
    """Times that `Bracket` was given in Python are in a recipe's origin, and are no setting."""
    origin, now = recipe.origin or {}, origin_of(bracket)["times"]
    typed = origin.get("times_source") == "given" and not recipe["load"]["times"]
    if not typed or origin.get("times") == now or bracket.times_source == "given":
        return []
    return [doubt("repeat", (
        f"This recipe's result was made with the times {origin.get('times')}, and this bracket has "
        "others. To repeat it, give those times."
    ))]  # fmt: skip


def stored_text(recipe: Recipe, record: Record) -> str:
    """What a run's outputs carry: its recipe, put right by the record of what really happened."""
    loading = Recipe()["load"]  # a bracket that was given was not loaded by it
    steps = {"load": loading} | {
        name: only(settings, STAGES[name].settings(settings))
        for name, settings in record.steps.items()
    }
    steps |= {name: steps[name] | {"enabled": True} for name in SWITCHED if name in steps}
    whole = recipe.updated(**steps)
    return recipe_text({name: whole[name] for name in STAGES}, record.lacks, record.origin)
