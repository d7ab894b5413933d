"""A setting is declared once, as a keyword-only parameter annotated with `About`.

Widgets, command-line options, recipes and the reference page all read it from there.
"""

import functools
import inspect
import math
import numbers
import os
import types
import typing
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, ParamSpec, TypeVar

import numpy as np

from .bracket import Bracket, origin_of
from .errors import HdrError, unknown
from .record import Record, record_of, stamped

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")
_RECORDED_ELSEWHERE = "response", "merge_settings", "settings"  # arguments of stages


@dataclass(frozen=True)
class About:
    """What a setting means, its range, and whether a widget shows it before the fold."""

    help: str
    low: float = -math.inf
    high: float = math.inf
    common: bool = False
    typical: float | None = None  # where a widget starts when "automatic" is switched off
    unset: str = "automatic"  # what an empty field of a widget means


@dataclass(frozen=True)
class Setting:
    name: str
    kind: type  # bool, int, float, str or Path
    default: Any
    choices: tuple[Any, ...]
    about: About

    def check(self, value: Any) -> Any:
        """The value as a plain Python type, if this setting can take it."""
        if value is None and self.default is None:
            return None
        if self.choices:
            if isinstance(value, bool) or value not in self.choices:
                raise unknown(self.name, value, self.choices)
            return self.kind(value)
        if self.kind is str and _is_a_list_of_numbers(value):
            return " ".join(repr(float(number)) for number in value)
        wanted, words = _KINDS[self.kind]
        truth_for_a_number = isinstance(value, bool) and self.kind is not bool
        if not isinstance(value, wanted) or truth_for_a_number:
            raise HdrError(f"{self.name} must be {words}, not {value!r}.")
        low, high = self.about.low, self.about.high
        if self.kind in (int, float) and not low <= value <= high:
            raise HdrError(f"{self.name} must be from {low:g} to {high:g}, not {value}.")
        return os.fspath(value) if self.kind is Path else self.kind(value)


def _is_a_list_of_numbers(value: object) -> bool:
    """A setting that is text of numbers may be given so."""
    value = value.tolist() if isinstance(value, np.ndarray) else value
    if not isinstance(value, Sequence) or not len(value):
        return False
    return all(isinstance(each, numbers.Real) and not isinstance(each, bool) for each in value)


# What each kind of setting takes, and the words for that.
_KINDS: dict[type, tuple[Any, str]] = {
    bool: (bool, "true or false"),
    int: (numbers.Integral, "a whole number"),
    float: (numbers.Real, "a number"),
    str: (str, "text"),
    Path: (str | os.PathLike, "a file name"),
}


@functools.cache
def settings_of(*functions: Callable[..., Any]) -> dict[str, Setting]:
    """Their annotated parameters, by name."""
    return {
        name: _as_setting(parameter)
        for function in functions
        for name, parameter in inspect.signature(function).parameters.items()
        if typing.get_origin(parameter.annotation) is Annotated
    }


def _as_setting(parameter: inspect.Parameter) -> Setting:
    kind, about = typing.get_args(parameter.annotation)
    if typing.get_origin(kind) in (typing.Union, types.UnionType):
        kind = typing.get_args(kind)[0]  # the float of "float | None"
    choices: tuple[Any, ...] = ()
    if typing.get_origin(kind) is Literal:
        choices = typing.get_args(kind)
        kind = type(choices[0])
    return Setting(parameter.name, kind, parameter.default, choices, about)


def check_settings(
    values: Mapping[str, Any], known: Mapping[str, Setting], what: str = "setting"
) -> dict[str, Any]:
    for name in values:
        if name not in known:
            raise unknown(what, name, known)
    return {name: known[name].check(value) for name, value in values.items()}


def only(values: Mapping[str, Any], names: Iterable[str]) -> dict[str, Any]:
    return {name: values[name] for name in names if name in values}


def checked(function: Callable[Parameters, Result]) -> Callable[Parameters, Result]:
    """Refuse settings that are out of range. A file setting may also be given as an object."""
    known = {name: s for name, s in settings_of(function).items() if s.kind is not Path}
    signature = inspect.signature(function)
    needs_bracket = function.__annotations__.get("bracket") is Bracket

    @functools.wraps(function)
    def call(*args: Parameters.args, **kwargs: Parameters.kwargs) -> Result:
        given = signature.bind(*args, **kwargs).arguments
        check_settings(only(given, known), known)
        if needs_bracket and not isinstance(given["bracket"], Bracket):
            raise HdrError("Expected a Bracket. Use load_bracket or Bracket(frames, times).")
        return function(*args, **kwargs)

    return call


def stage(
    name: str, **fixed: Any
) -> Callable[[Callable[Parameters, Result]], Callable[Parameters, Result]]:
    """Check a stage's settings, and add them to the record of what it returns.

    `fixed` are the settings that choose this function among the stage's.
    """

    def decorate(function: Callable[Parameters, Result]) -> Callable[Parameters, Result]:
        signature = inspect.signature(function)
        with_checks = checked(function)

        @functools.wraps(function)
        def call(*args: Parameters.args, **kwargs: Parameters.kwargs) -> Result:
            result = with_checks(*args, **kwargs)
            bound = signature.bind(*args, **kwargs)
            bound.apply_defaults()
            (_, source), *others = bound.arguments.items()
            if result is source:
                return result
            record = record_of(result)  # which a stage with more to say has begun itself
            if record == Record():
                record = record_of(source)
            if isinstance(source, Bracket):
                record = record.about(**origin_of(getattr(result, "bracket", source)))
            return stamped(result, _with_step(record, name, fixed | dict(others), function))

        return call

    return decorate


def _with_step(
    record: Record, name: str, arguments: dict[str, Any], function: Callable[..., Any]
) -> Record:
    """What is no plain value, such as an array, is named as lacking."""
    known = settings_of(function)
    given = {key: value for key, value in arguments.items() if key not in _RECORDED_ELSEWHERE}
    given |= arguments.get("settings", {})  # an operator's own
    settings: dict[str, Any] = {}
    lacks = []
    for key, value in given.items():
        kind = known[key].kind if key in known else None
        if isinstance(value, os.PathLike) or (kind is Path and isinstance(value, str)):
            settings[key] = str(Path(value).resolve())
        elif kind is str:
            settings[key] = known[key].check(value)
        elif isinstance(value, np.generic):
            settings[key] = value.item()
        elif value is None or isinstance(value, bool | int | float | str):
            settings[key] = value
        else:
            lacks.append(f"{name}.{key}")
    return record.then(name, settings).lacking(*lacks)
