"""All the settings of a run, as one versioned TOML file."""

from collections.abc import Container, Mapping
from pathlib import Path
from typing import Any

from ..camera.measured import maps_beside
from ..core.bracket import Bracket, origin_of
from ..core.documents import parse_document
from ..core.errors import HdrError, unknown
from ..core.files import LONGEST_NAME, read_text, refuse_inputs, write_text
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
        known = STAGES[stage].settings(given)
        return {name: setting.default for name, setting in known.items()} | given

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Recipe) and str(self) == str(other)

    def __str__(self) -> str:
        """Every setting is written, so that a later change of a default changes no result."""
        return recipe_text(self._in_full(), self.lacks, {})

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
        given = dict(self._given)
        for name, values in stages.items():
            given[name] = self._still_fitting(name, values) | dict(values)
        recipe = Recipe(**given)
        recipe.origin = self.origin
        supplied = {
            f"{name}.{key}" for name, values in stages.items() for key in values if values[key]
        }
        recipe.lacks = tuple(name for name in self.lacks if name not in supplied)
        return recipe

    def _still_fitting(self, name: str, changes: Mapping[str, Any]) -> dict[str, Any]:
        """A stage's given settings, less those of a variant that `changes` replace."""
        given = self._given.get(name, {})
        stage = STAGES.get(name)
        if stage is None or not stage.chooser or stage.chooser not in changes:
            return given
        if changes[stage.chooser] == self[name][stage.chooser]:
            return given
        return only(given, stage.own)

    def save(self, path: PathLike) -> None:
        """Files in or under its folder are named from there, so that the folder can move."""
        path = Path(path)
        refuse_inputs(path, self.files)
        folder = path.parent.resolve()
        stages = self._in_full()
        for stage, key in self._paths():
            file = Path(stages[stage][key]).resolve()
            inside = file.is_relative_to(folder)
            stages[stage][key] = file.relative_to(folder).as_posix() if inside else str(file)
        write_text(path, recipe_text(stages, self.lacks, {}))

    @classmethod
    def load(cls, path: PathLike) -> "Recipe":
        """From a TOML file, or from radiance that a run wrote. Its paths start at its folder."""
        path = Path(path)
        stages = parse_document(_text_in(path), path.name, "recipe", RECIPE_VERSION)
        lacks = stages.pop("lacks", [])
        origin = stages.pop("origin", {})
        if not (isinstance(lacks, list) and isinstance(origin, dict)):
            raise HdrError(f"{path.name}: lacks must be a list of names, and origin a table.")
        try:
            recipe = cls(**stages)
        except HdrError as error:
            raise HdrError(f"{path.name}: {error}") from None
        recipe.lacks = tuple(map(str, lacks))
        recipe.origin = origin or None
        recipe._start_paths_at(path.parent)
        return recipe

    @property
    def files(self) -> list[Path]:
        """The files that it reads. No output may replace one."""
        named = [Path(self._given[stage][key]) for stage, key in self._paths()]
        if camera := self["correct"]["camera"]:
            named.append(maps_beside(Path(camera)))
        return [path for path in named if len(path.name) < LONGEST_NAME and path.exists()]

    def _in_full(self) -> dict[str, dict[str, Any]]:
        return {name: self[name] for name in STAGES}

    def _paths(self) -> list[tuple[str, str]]:
        """The stage and name of each setting that names a file."""
        paths = []
        for stage, values in self._given.items():
            for key, setting in STAGES[stage].settings(values).items():
                if not values.get(key):
                    continue
                if setting.kind is Path or (key == "times" and names_a_list(values[key])):
                    paths.append((stage, key))
        return paths

    def _start_paths_at(self, folder: Path) -> None:
        for stage, key in self._paths():
            named = Path(self._given[stage][key])
            file = folder / named
            if key == "times" and named.exists() and not file.exists():
                file = named  # version 1 looked for a list in the working folder
            self._given[stage][key] = str(file.resolve())


def _text_in(path: Path) -> str:
    is_an_image = any(path.suffix.lower() in each.suffixes for each in FORMATS.values())
    if not is_an_image:
        return read_text(path)
    text = read_stored(path).recipe
    if not text:
        raise HdrError(f"{path.name} carries no recipe. Name a .toml file.")
    return text


# What each input that a recipe can lack is, and how to give it.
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
    origin = recipe.origin or {}
    given_then = origin.get("times_source") == "given" and not recipe["load"]["times"]
    given_now = bracket.times_source == "given"
    if given_now or not given_then or origin.get("times") == origin_of(bracket)["times"]:
        return []
    return [doubt("repeat", (
        f"This recipe's result was made with the times {origin.get('times')}, and this bracket has "
        "others. To repeat it, give those times."
    ))]  # fmt: skip


def stored_text(recipe: Recipe, record: Record) -> str:
    """What a run's outputs carry: its recipe, put right by the record of what really happened."""
    steps = {"load": Recipe()["load"]}  # a bracket that was given was not loaded by the recipe
    for name, settings in record.steps.items():
        steps[name] = only(settings, STAGES[name].settings(settings))
        if name in SWITCHED:
            steps[name]["enabled"] = True
    whole = recipe.updated(**steps)
    return recipe_text({name: whole[name] for name in STAGES}, record.lacks, record.origin)
