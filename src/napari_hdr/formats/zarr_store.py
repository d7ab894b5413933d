"""OME-Zarr 0.5."""

from pathlib import Path
from typing import Any

import numpy as np

from ..core.planes import is_lazy, thinned
from ..core.progress import report
from ..core.space import POSITION, Space
from ..core.types import Stack
from ..core.units import unit_of
from ..loading.zarr_images import RGB_COLOURS, open_image
from .axes import lettered, positions_of
from .stored import Stored, from_record, parse_record, record

_VERSION = "0.5"
_CHUNK, _COARSEST = 1024, 4096
_TYPES = {"T": "time", "C": "channel"}
_WHITE = "FFFFFF"
_SHOWN = 99.9  # the percentile that a viewer is told to show as white


def write(path: Path, stored: Stored) -> None:
    """Streamed, with smaller levels for a large plane. Further channels are images inside it."""
    _write_positions(path, stored, stored.data)
    for name, image in stored.extras.items():
        _write_positions(path / name, stored, image)


def _write_positions(path: Path, stored: Stored, image: Stack) -> None:
    """Several are laid out as bioformats2raw does it, in groups that are numbered."""
    import zarr

    group, space = zarr.open_group(path, mode="w", zarr_format=3), lettered(stored)
    if POSITION in stored.space.axes:
        group.attrs["ome"] = {"version": _VERSION, "bioformats2raw.layout": 3}
        for number, position in enumerate(positions_of(image, stored)):
            _write_image(group.create_group(str(number)), position, space, stored.rgb)
    else:
        _write_image(group, image, space, stored.rgb)
    group.attrs["napari-hdr"] = record(stored, "ome-zarr")


def _write_image(group: Any, image: Stack, space: Space, rgb: bool) -> None:
    import dask.array as da

    letters = space.axes + "C" * rgb
    order = "".join(axis for axis in "TCZYX" if axis in letters)
    data = image if is_lazy(image) else da.from_array(image, name=False)
    levels = [_write_level(group, 0, data.transpose([*map(letters.index, order)]), order)]
    while max(levels[-1].shape[-2:]) > _COARSEST:
        halved = da.from_zarr(levels[-1])[..., ::2, ::2]
        levels.append(_write_level(group, len(levels), halved, order))
    scales = {
        "axes": [_axis(letter, space) for letter in order],
        "datasets": [_dataset(level, order, space) for level in range(len(levels))],
    }
    ome: dict[str, Any] = {"version": _VERSION, "multiscales": [scales]}
    if rgb or space.channels:
        ome["omero"] = {"channels": _channels(levels[-1], order, space, rgb)}
    group.attrs["ome"] = ome


def _write_level(group: Any, level: int, data: Stack, order: str) -> Any:
    import dask.array as da
    from dask.callbacks import Callback

    def advance(_key: object, _result: object, _graph: object, state: dict, _: object) -> None:
        report(done=len(state["finished"]) / (len(state["dependencies"]) or 1))

    chunks = (*(1,) * (data.ndim - 2), *(min(n, _CHUNK) for n in data.shape[-2:]))
    array = group.create_array(
        str(level),
        shape=data.shape,
        chunks=chunks,
        dtype=data.dtype,
        dimension_names=list(order.lower()),
    )
    callbacks = [Callback(posttask=advance)._callback]
    da.store(data.rechunk(chunks), array, lock=False, callbacks=callbacks)
    return array


def _axis(letter: str, space: Space) -> dict[str, str]:
    unit = unit_of(dict(zip(space.axes, space.units)).get(letter, ""))
    axis = {"name": letter.lower(), "type": _TYPES.get(letter, "space")}
    return axis | {"unit": unit.name} if unit else axis


def _dataset(level: int, order: str, space: Space) -> dict[str, Any]:
    steps, origin = dict(zip(space.axes, space.scale)), dict(zip(space.axes, space.origin))
    scale = [steps.get(axis, 1.0) * (2**level if axis in "YX" else 1) for axis in order]
    transformations: list[dict[str, Any]] = [{"type": "scale", "scale": scale}]
    if origin:
        shift = [origin.get(axis, 0.0) for axis in order]
        transformations.append({"type": "translation", "translation": shift})
    return {"path": str(level), "coordinateTransformations": transformations}


def _channels(array: Any, order: str, space: Space, rgb: bool) -> list[dict[str, Any]]:
    """How a viewer should show each. The range is that of its first plane."""

    def window(channel: int) -> dict[str, float]:
        plane = thinned(array[tuple(channel if axis == "C" else 0 for axis in order[:-2])])
        values = plane[np.isfinite(plane)]
        end, most = np.percentile(values, [_SHOWN, 100]).tolist() if values.size else (1, 1)
        return {"start": 0, "end": end, "min": 0, "max": most}

    if rgb:  # one range for all, or the colours would change
        return [{"color": colour, "window": window(1)} for colour in RGB_COLOURS]
    names = enumerate(space.channels)
    return [{"label": name, "color": _WHITE, "window": window(n)} for n, name in names]


def read(path: Path) -> Stored:
    import zarr

    own = parse_record(zarr.open(path, mode="r").attrs.get("napari-hdr"), path)
    source = open_image(path, squeeze=not own).positions_first()
    inner = [
        p for p in path.iterdir() if own and (p / "zarr.json").exists() and not p.name.isdigit()
    ]
    extras = {p.name: open_image(p, squeeze=False).positions_first().data for p in inner}
    data = source.data.astype(np.float32)
    return from_record(data, own, extras=extras, space=source.space(), notes=source.notes)
