"""A flag for each setting, made from its declaration."""

import inspect
import math
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer

from ..core.errors import HdrError
from ..core.record import STAGE_ORDER
from ..core.settings import Setting, settings_of
from ..formats.registry import FORMATS, format_settings
from ..pipeline.presets import PRESETS, preset_settings
from ..pipeline.recipe import Recipe
from ..pipeline.stages import STAGES

Command = TypeVar("Command", bound=Callable[..., None])
Flags = dict[str, tuple[str, str, Mapping[str, Setting]]]  # flag: group, setting, and it by variant
Inputs = Annotated[
    list[Path], typer.Argument(metavar="INPUT...", help="A folder, the frames, or one stack.")
]
RecipeFile = Annotated[
    Path | None,
    typer.Option("--recipe", help="A recipe, or radiance that carries one. Flags override it."),
]
Preset = Annotated[
    str | None,
    typer.Option(help=f"{' or '.join(PRESETS)}. It overrides a recipe, and flags override it."),
]
Uncertainty = Annotated[
    bool, typer.Option("--uncertainty", help="Store it too, in EXR, TIFF or OME-Zarr.")
]
Format = Annotated[
    str | None, typer.Option(help=f"Where a suffix leaves a choice: {', '.join(FORMATS)}.")
]


def _by_variant(variants: Mapping[str, Mapping[str, Setting]]) -> dict[str, dict[str, Setting]]:
    names = dict.fromkeys(name for settings in variants.values() for name in settings)
    return {name: {v: s[name] for v, s in variants.items() if name in s} for name in names}


def stage_flags(
    stages: Iterable[str] = STAGE_ORDER, bare: Iterable[str] = ("load", "correct")
) -> Flags:
    """--stage-setting; a stage's switch is --stage, and the stages in `bare` need no prefix."""
    flags: Flags = {}
    for stage in (STAGES[name] for name in stages):
        variants = {"": stage.own} | {name: settings_of(f) for name, f in stage.variants.items()}
        for name, settings in _by_variant(variants).items():
            short = stage.name in bare or name == "operator"
            flag = stage.name if name == "enabled" else name if short else f"{stage.name}_{name}"
            flags[flag] = stage.name, name, settings
    return flags


def format_flags(formats: Iterable[str] = FORMATS, prefix: str = "") -> Flags:
    settings = _by_variant({name: format_settings(name) for name in formats})
    return {prefix + name: ("write", name, variants) for name, variants in settings.items()}


def describe_setting(setting: Setting) -> str:
    about = setting.about
    limits = f"{about.low:g} to {about.high:g}; " if math.isfinite(about.low) else ""
    choices = ", ".join(map(str, setting.choices)) + "; " if setting.choices else ""
    unset = "automatic" if setting.kind in (int, float) else "none"
    default = unset if setting.default is None else setting.default
    return f"{about.help} [{choices}{limits}default: {default}]"


def with_flags(flags: Flags) -> Callable[[Command], Command]:
    """Put the flags in place of a command's ``**settings``."""

    def decorate(command: Command) -> Command:
        parameters = [
            p for p in inspect.signature(command).parameters.values() if p.kind != p.VAR_KEYWORD
        ]
        for flag, (_, _, variants) in flags.items():
            kind, dashed = next(iter(variants.values())).kind, flag.replace("_", "-")
            text = " ".join(f"{v}: " * bool(v) + describe_setting(s) for v, s in variants.items())
            option = typer.Option(
                f"--{dashed}" + f"/--no-{dashed}" * (kind is bool), help=text, show_default=False
            )
            annotation = Annotated[kind | None, option]  # type: ignore[valid-type]
            parameters.append(
                inspect.Parameter(
                    flag, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
                )
            )
        command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        command.__annotations__ = {p.name: p.annotation for p in parameters}
        return command

    return decorate


def given(flags: Flags, values: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """The flags that were used, by group."""
    groups: dict[str, dict[str, Any]] = {}
    for flag, (group, name, _) in flags.items():
        if (value := values.get(flag)) is not None:
            groups.setdefault(group, {})[name] = (
                value.resolve() if isinstance(value, Path) else value
            )
    return groups


def recipe_from(
    file: Path | None, groups: dict[str, dict[str, Any]], preset: str | None = None
) -> Recipe:
    """Giving a setting of a stage switches the stage on."""
    stages = {name: values for name, values in groups.items() if name in STAGES}
    if stages.get("calibrate", {}).keys() & {"factor", "lux"}:  # either replaces a recipe's
        stages["calibrate"] = {"factor": None, "lux": None} | stages["calibrate"]
    stages = {
        n: ({"enabled": True} if "enabled" in STAGES[n].own else {}) | v for n, v in stages.items()
    }
    recipe = Recipe.load(file) if file else Recipe()
    if preset is not None:
        recipe = recipe.updated(**preset_settings(preset))
    return recipe.updated(**stages)


def check_folder(path: Path) -> None:
    if not path.parent.is_dir():
        raise HdrError(f"Cannot write {path}: its folder does not exist. Create it first.")
