"""OME-Zarr 0.5."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..core.planes import is_lazy, thinned
from ..core.progress import report
from ..core.space import POSITION, Space
from ..core.types import Stack
from ..core.units import unit_of
from ..loading.zarr_images import RGB_COLOURS, open_image
from .axes import lettered, positions_of
from .stored import Stored, from_record, parse_record, record

if TYPE_CHECKING:
    import zarr

_VERSION = "0.5"
_POSITIONS_LAYOUT = 3  # the version of bioformats2raw's, which that of OME-Zarr takes over
_ATTRIBUTE = "napari-hdr"  # which holds our record
_AXIS_ORDER = "TCZYX"  # as the format demands
_CHUNK = 1024  # pixels on a side
_COARSEST = 4096  # pixels on a side, beyond which a plane gets a level of half its size
_TYPES = {"T": "time", "C": "channel"}  # any other axis is "space"
_WHITE = "FFFFFF"
_GREEN = 1  # the channel
_SHOWN = 99.9  # the percentile that a viewer is told to show as white; chosen by eye


def write(path: Path, stored: Stored) -> None:
    """Streamed, with smaller levels for a large plane. Further channels are images inside it."""
    _write_positions(path, stored, stored.data)
    for name, image in stored.extras.items():
        _write_positions(path / name, stored, image)


def _write_positions(path: Path, stored: Stored, image: Stack) -> None:
    """Several are laid out as bioformats2raw does it, in groups that are numbered."""
    import zarr

    group = zarr.open_group(path, mode="w", zarr_format=3)
    space = lettered(stored)
    if POSITION in stored.space.axes:
        group.attrs["ome"] = {"version": _VERSION, "bioformats2raw.layout": _POSITIONS_LAYOUT}
        for number, position in enumerate(positions_of(image, stored)):
            _write_image(group.create_group(str(number)), position, space, stored.rgb)
    else:
        _write_image(group, image, space, stored.rgb)
    group.attrs[_ATTRIBUTE] = record(stored, "ome-zarr")


def _write_image(group: "zarr.Group", image: Stack, space: Space, rgb: bool) -> None:
    import dask.array as da

    letters = f"{space.axes}C" if rgb else space.axes
    order = "".join(axis for axis in _AXIS_ORDER if axis in letters)
    data = image if is_lazy(image) else da.from_array(image, name=False)
    data = data.transpose([letters.index(axis) for axis in order])
    levels = [_write_level(group, 0, data, order)]
    while max(levels[-1].shape[-2:]) > _COARSEST:
        halved = da.from_zarr(levels[-1])[..., ::2, ::2]
        levels.append(_write_level(group, len(levels), halved, order))
    scales = {
        "axes": [_axis(letter, space) for letter in order],
        "datasets": [_dataset(level, order, space) for level in range(len(levels))],
    }
    ome: dict[str, object] = {"version": _VERSION, "multiscales": [scales]}
    if rgb or space.channels:
        ome["omero"] = {"channels": _channels(levels[-1], order, space, rgb)}
    group.attrs["ome"] = ome


def _write_level(group: "zarr.Group", level: int, data: Stack, order: str) -> "zarr.Array":
    import dask.array as da

    def advance(_key: object, _result: object, _graph: object, state: dict, _: object) -> None:
        report(done=len(state["finished"]) / (len(state["dependencies"]) or 1))

    *further, height, width = data.shape
    chunks = (1,) * len(further) + (min(height, _CHUNK), min(width, _CHUNK))
    array = group.create_array(
        str(level),
        shape=data.shape,
        chunks=chunks,
        dtype=data.dtype,
        dimension_names=list(order.lower()),
    )
    # Dask's hooks: at the start, with the state, before a task, after a task, and at the end.
    callbacks = [(None, None, None, advance, None)]
    da.store(data.rechunk(chunks), array, lock=False, callbacks=callbacks)
    return array


def _axis(letter: str, space: Space) -> dict[str, str]:
    unit = unit_of(dict(zip(space.axes, space.units)).get(letter, ""))
    axis = {"name": letter.lower(), "type": _TYPES.get(letter, "space")}
    return axis | {"unit": unit.name} if unit else axis


def _dataset(level: int, order: str, space: Space) -> dict[str, object]:
    """Where a level's pixels lie. Each level's are twice as large as the last one's."""
    steps = dict(zip(space.axes, space.scale))
    scale = [steps.get(axis, 1.0) * (2**level if axis in "YX" else 1) for axis in order]
    transformations = [{"type": "scale", "scale": scale}]
    if space.origin:
        origin = dict(zip(space.axes, space.origin))
        shift = [origin.get(axis, 0.0) for axis in order]
        transformations.append({"type": "translation", "translation": shift})
    return {"path": str(level), "coordinateTransformations": transformations}


def _channels(array: "zarr.Array", order: str, space: Space, rgb: bool) -> list[dict[str, object]]:
    """How a viewer should show each. The range is that of its first plane."""

    def window(channel: int) -> dict[str, float]:
        first_plane = tuple(channel if axis == "C" else 0 for axis in order[:-2])
        plane = thinned(array[first_plane])
        values = plane[np.isfinite(plane)]
        end, most = np.percentile(values, [_SHOWN, 100]).tolist() if values.size else (1, 1)
        return {"start": 0, "end": end, "min": 0, "max": most}

    if rgb:
        shared = window(_GREEN)  # one range for all, or the colours would change
        return [{"color": colour, "window": shared} for colour in RGB_COLOURS]
    return [
        {"label": name, "color": _WHITE, "window": window(channel)}
        for channel, name in enumerate(space.channels)
    ]


def read(path: Path) -> Stored:
    import zarr

    own = parse_record(zarr.open(path, mode="r").attrs.get(_ATTRIBUTE), path)
    source = open_image(path, squeeze=not own).positions_first()
    extras = _extras_in(path) if own else {}
    data = source.data.astype(np.float32)
    return from_record(data, own, extras=extras, space=source.space(), notes=source.notes)


def _extras_in(path: Path) -> dict[str, Stack]:
    """The groups inside ours that have names. Those with numbers are levels or positions."""
    return {
        inner.name: open_image(inner, squeeze=False).positions_first().data
        for inner in path.iterdir()
        if (inner / "zarr.json").exists() and not inner.name.isdigit()
    }
