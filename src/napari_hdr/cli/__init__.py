"""The napari-hdr command. Only the subcommand that is asked for is imported, so help is quick."""

import atexit
import gc
import io
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated

import typer

from .._version import __version__
from ..core.errors import HdrError

COMMANDS = {
    "view": "Open napari with the Pipeline docked, on INPUT or on a sample.",
    "merge": "Run the whole pipeline on a bracket, and write radiance and pictures.",
    "info": "Show a bracket's frames, times and their source, range and warnings.",
    "tonemap": "Make a picture from a radiance file.",
    "convert": "Write a radiance file in another format.",
    "compare": "Measure the difference between two images.",
    "batch": "Run the pipeline on every bracket under a folder.",
    "measure": "Give a radiance file's luminance and illuminance, or show it in false colour.",
    "characterise": "Measure a camera from darks and flats.",
    "plan": "Find the quickest exposure times for a scene, from a pilot bracket.",
}
_COMPILE_MUCH = "merge", "batch"  # on their first run


def _version(asked: bool) -> None:
    if asked:
        print(f"napari-hdr {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """High dynamic range imaging: from a bracket of exposures to radiance and a picture.

    For example: napari-hdr merge my-bracket/ -o scene.exr -o scene.jpg
    """


def main(arguments: Sequence[str] | None = None) -> None:
    if arguments is None:  # the process is ours alone
        arguments = sys.argv[1:]
        atexit.register(_skip_repeated_collections)
    _replace_missing_letters()
    asked = arguments[0] if arguments else ""
    if asked in _COMPILE_MUCH and "--help" not in arguments:
        from ..pipeline.warm import start_compiling

        start_compiling()
    app = _app(asked)
    try:
        app(list(arguments), prog_name="napari-hdr")
    except HdrError as error:
        one_line = "".join(c if c.isprintable() else " " for c in str(error))
        sys.exit(f"napari-hdr: {one_line}")
    except MemoryError:
        sys.exit("napari-hdr: There is not enough memory. Use fewer frames, or a tiled stack.")


def _app(asked: str) -> typer.Typer:
    """The subcommands that were not `asked` for have only their line of help."""
    app = typer.Typer(
        rich_markup_mode=None,
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
    )
    app.callback()(_root)
    for name, summary in COMMANDS.items():
        command = import_module(f".{name}", __name__).command if name == asked else lambda: None
        app.command(name, help=summary)(command)
    return app


def _replace_missing_letters() -> None:
    """A console that lacks a name's letters must not end the run."""
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")


def _skip_repeated_collections() -> None:
    """Python would walk numba's many objects several times on its way out, for 0.3 s."""
    gc.collect()
    gc.freeze()
