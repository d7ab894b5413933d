"""A flag for each setting, made from its declaration."""

import inspect
import math
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any, NamedTuple, TypeVar

import typer

from ..core.record import STAGE_ORDER
from ..core.settings import Setting, settings_of
from ..formats.registry import FORMATS, format_settings
from ..pipeline.stages import STAGES


class Flag(NamedTuple):
    group: str  # a stage, or "write"
    name: str  # of the setting
    variants: Mapping[str, Setting]  # by the operator, method or format that has it; "" for all


Flags = dict[str, Flag]  # by the command's parameter, such as "tonemap_bias"
Groups = dict[str, dict[str, Any]]  # the values that were given, by group and setting
Command = TypeVar("Command", bound=Callable[..., None])


def stage_flags(
    stages: Iterable[str] = STAGE_ORDER, bare: Iterable[str] = ("load", "correct")
) -> Flags:
    """--stage-setting; a stage's switch is --stage, and the stages in `bare` need no prefix."""
    flags = {}
    for stage in (STAGES[name] for name in stages):
        variants = {name: settings_of(function) for name, function in stage.variants.items()}
        for name, settings in _by_setting({"": stage.own} | variants).items():
            if name == "enabled":
                parameter = stage.name
            elif stage.name in bare or name == "operator":
                parameter = name
            else:
                parameter = f"{stage.name}_{name}"
            flags[parameter] = Flag(stage.name, name, settings)
    return flags


def format_flags(formats: Iterable[str] = FORMATS, prefix: str = "") -> Flags:
    settings = _by_setting({name: format_settings(name) for name in formats})
    return {prefix + name: Flag("write", name, variants) for name, variants in settings.items()}


def function_flags(group: str, function: Callable[..., object]) -> Flags:
    return {name: Flag(group, name, {"": each}) for name, each in settings_of(function).items()}


def _by_setting(by_variant: Mapping[str, Mapping[str, Setting]]) -> dict[str, dict[str, Setting]]:
    """Turn the table round, since variants that share a setting's name share its flag."""
    by_setting: dict[str, dict[str, Setting]] = {}
    for variant, settings in by_variant.items():
        for name, setting in settings.items():
            by_setting.setdefault(name, {})[variant] = setting
    return by_setting


def describe_setting(setting: Setting) -> str:
    """Its help, and in brackets its choices or range and its default."""
    about = setting.about
    facts = []
    if setting.choices:
        facts.append(", ".join(map(str, setting.choices)))
    if math.isfinite(about.low):
        facts.append(f"{about.low:g} to {about.high:g}")
    default = setting.default
    if default is None:
        default = "automatic" if setting.kind in (int, float) else "none"
    facts.append(f"default: {default}")
    return f"{about.help} [{'; '.join(facts)}]"


def with_flags(flags: Flags) -> Callable[[Command], Command]:
    """Put the flags in place of a command's ``**settings``, in the signature that typer reads."""

    def decorate(command: Command) -> Command:
        own = inspect.signature(command).parameters.values()
        parameters = [each for each in own if each.kind != each.VAR_KEYWORD]
        parameters += [_parameter(name, flag) for name, flag in flags.items()]
        command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        command.__annotations__ = {each.name: each.annotation for each in parameters}
        return command

    return decorate


def _parameter(name: str, flag: Flag) -> inspect.Parameter:
    """Its default is None, so that a flag that is not used leaves a recipe's value alone."""
    kind = next(iter(flag.variants.values())).kind
    dashed = name.replace("_", "-")
    spelling = f"--{dashed}/--no-{dashed}" if kind is bool else f"--{dashed}"
    helps = [
        f"{variant}: {describe_setting(setting)}" if variant else describe_setting(setting)
        for variant, setting in flag.variants.items()
    ]
    option = typer.Option(spelling, help=" ".join(helps), show_default=False)
    annotation = Annotated[kind | None, option]  # type: ignore[valid-type]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )


def given(flags: Flags, values: Mapping[str, Any]) -> Groups:
    """The flags that were used."""
    groups: Groups = {}
    for parameter, flag in flags.items():
        value = values.get(parameter)
        if isinstance(value, Path):
            value = value.resolve()
        if value is not None:
            groups.setdefault(flag.group, {})[flag.name] = value
    return groups
