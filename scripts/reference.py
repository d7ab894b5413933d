"""Write docs/reference.md from the public names and the declarations of the settings."""

import dataclasses
import importlib
import inspect
import re
from pathlib import Path

import napari_hdr as hdr
from napari_hdr.cli import COMMANDS
from napari_hdr.cli.flags import describe_setting
from napari_hdr.core.settings import settings_of
from napari_hdr.formats.registry import FORMATS, format_settings
from napari_hdr.pipeline.stages import STAGES

# Results are made by the stages, so their constructors are not promised.
RESULTS = {
    "Alignment",
    "Deflared",
    "Deghosted",
    "Fused",
    "LensCorrected",
    "LumaChroma",
    "MeasuredCamera",
    "Merged",
    "Note",
    "Picture",
    "Plan",
    "Run",
    "Shot",
}
INTERNAL = {
    "sensor",
    "space",
    "exposures",
    "placements",
    "channel_axis",
    "survey",
    "glance",
    "record",
    "merger",
    "levels",
    "basis",
    "time_factors",
    "errors",
    "stored_recipe",
    "samples",
    "kind",
    "times_source=",
    "notes=",
    "paths=",
    "sidecars=",
    "inputs",
    "source",
    "sidecars",
    "estimates",
    "evidence",
    "curves",
    "files",
    "outlook",
    "has_curve",
    "luminance_histogram",
    "fitted_curve",
    "projection",
}


def public():
    for module, prefix in (hdr, ""), (hdr.metrics, "metrics."), (hdr.perception, "perception."):
        for name in sorted(module.__all__):
            if callable(thing := getattr(module, name)):
                yield prefix + name, thing


def signature(name, function):
    parameters = [
        p.replace(annotation=p.empty)
        for p in inspect.signature(function).parameters.values()
        if p.name != "self"
        and not (inspect.isclass(function) and {p.name, p.name + "="} & INTERNAL)
    ]
    return f"{name}{inspect.Signature(parameters)}"


def members(cls):
    """Each attribute's name, and each method's signature."""
    fields = (
        [field.name for field in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    )
    for name in sorted({*dir(cls), *fields} - INTERNAL):
        inherited = issubclass(cls, BaseException) or (issubclass(cls, str) and hasattr(str, name))
        if not name.startswith("_") and not inherited:
            member = getattr(cls, name, None)
            method = inspect.isfunction(member) or inspect.ismethod(member)
            yield (signature(name, member), member) if method else (name, None)


def heading(name, thing):
    plain = name in RESULTS or (inspect.isclass(thing) and issubclass(thing, BaseException))
    return name if plain else signature(name, thing)


def flags():
    for module in (importlib.import_module(f"napari_hdr.cli.{name}") for name in COMMANDS):
        for name, parameter in inspect.signature(module.command).parameters.items():
            option = parameter.annotation.__metadata__[0]
            if "Option" in type(option).__name__:
                flag = (
                    option.default
                    if isinstance(option.default, str)
                    else "--" + name.replace("_", "-")
                )
                yield f"napari-hdr {module.__name__.split('.')[-1]} {flag}"


def promises():
    """A line for everything that a program may rely on."""
    for name, thing in public():
        yield heading(name, thing)
        if inspect.isclass(thing):
            yield from (f"{name}.{text}" for text, _ in members(thing))
    for title, settings in groups():
        for name, setting in settings.items():
            yield f"{title}: {name} = {setting.default!r}"
            yield from (f"{title}: {name} may be {choice!r}" for choice in setting.choices)
    yield from flags()


def groups():
    for stage in STAGES.values():
        yield f"[{stage.name}]", stage.own
        for name, function in stage.variants.items():
            yield f"[{stage.name}] {name}", settings_of(function)
    for name in FORMATS:
        yield f"format {name}", format_settings(name)


def prose(thing):
    """The docstring as Markdown: its NumPy sections are kept as they stand, in a block."""
    text, *sections = re.split(r"\n\n(?=\w+\n-{4,}\n)", inspect.getdoc(thing) or "", maxsplit=1)
    return "\n\n".join([text, *(f"```text\n{section}\n```" for section in sections)])


def page():
    parts = [
        "# Reference",
        "`scripts/reference.py` writes this page. What it lists is public, and nothing else is. "
        "`napari-hdr COMMAND --help` lists each command's flags.",
        "## Python",
    ]
    for name, thing in public():
        parts += [f"### {name}", f"`hdr.{heading(name, thing)}`", prose(thing)]
        if inspect.isclass(thing) and (found := list(members(thing))):
            names = ", ".join(f"`{text}`" for text, method in found if not method)
            methods = [
                f"- `{t}` {(inspect.getdoc(m) or '').split(chr(10))[0]}".rstrip()
                for t, m in found
                if m
            ]
            parts += [f"Attributes: {names}."] * bool(names) + ["\n".join(methods)] * bool(methods)
    parts += [
        "## Settings",
        "A setting is a keyword in Python, a key in a recipe's table, and the flag "
        "`--STAGE-SETTING` of "
        "`merge` and `batch`. Those of `load` and `correct`, and `--operator`, need no prefix. "
        "`enabled` is "
        "`--STAGE` or `--no-STAGE`, and a format's setting is `--write-SETTING`.",
    ]
    for title, settings in groups():
        if settings:
            parts += [
                f"### {title}",
                "\n".join(f"- `{n}`: {describe_setting(s)}" for n, s in settings.items()),
            ]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    (Path(__file__).parents[1] / "docs" / "reference.md").write_text(page(), encoding="utf-8")
