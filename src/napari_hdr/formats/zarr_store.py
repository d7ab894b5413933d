"""OME-Zarr 0.5."""

from pathlib import Path

import numpy as np

from ..core.planes import is_lazy
from ..core.progress import report
from ..core.types import Stack
from ..loading.stacks import open_zarr
from .axes import lettered
from .stored import Stored, from_record, parse_record, record

_CHUNK, _COARSEST = 1024, 4096
_TYPES = {"T": "time", "C": "channel"}
_NAMES = {
    "µm": "micrometer",
    "um": "micrometer",
    "nm": "nanometer",
    "mm": "millimeter",
    "s": "second",
}


def write(path: Path, stored: Stored) -> None:
    """Streamed, with smaller levels for a large plane. Further channels are images inside it."""
    _write_image(path, stored, stored.data)
    for name, image in stored.extras.items():
        _write_image(path / name, stored, image)


def _write_image(path: Path, stored: Stored, image: Stack) -> None:
    import dask.array as da
    import zarr
    from dask.callbacks import Callback

    space = lettered(stored)
    letters = space.axes + "C" * stored.rgb
    steps = dict(zip(space.axes, zip(space.scale, space.units))) | {"C": (1.0, "")}
    order = [axis for axis in "TCZYX" if axis in letters]
    data = (image if is_lazy(image) else da.from_array(image, name=False)).transpose(
        [*map(letters.index, order)]
    )
    group = zarr.open_group(path, mode="w", zarr_format=3)
    datasets: list[dict] = []

    def advance(
        _key: object, _result: object, _graph: object, state: dict, _worker: object
    ) -> None:
        report(done=len(state["finished"]) / (len(state["dependencies"]) or 1))

    while True:
        chunks = (*(1,) * (data.ndim - 2), *(min(n, _CHUNK) for n in data.shape[-2:]))
        level = group.create_array(
            str(len(datasets)),
            shape=data.shape,
            chunks=chunks,
            dtype=data.dtype,
            dimension_names=[axis.lower() for axis in order],
        )
        da.store(
            data.rechunk(chunks),
            level,
            lock=False,
            callbacks=[Callback(posttask=advance)._callback],
        )
        scale = [steps[axis][0] * (2 ** len(datasets) if axis in "YX" else 1) for axis in order]
        datasets.append(
            {
                "path": level.basename,
                "coordinateTransformations": [{"type": "scale", "scale": scale}],
            }
        )
        if max(data.shape[-2:]) <= _COARSEST:
            break
        data = da.from_zarr(level)[..., ::2, ::2]
    axes = [
        {"name": axis.lower(), "type": _TYPES.get(axis, "space")}
        | ({"unit": _NAMES.get(unit, unit)} if (unit := steps[axis][1]) else {})
        for axis in order
    ]
    ome: dict = {"version": "0.5", "multiscales": [{"axes": axes, "datasets": datasets}]}
    if stored.rgb:
        window = {"start": 0, "end": 1, "min": 0, "max": 1}
        ome["omero"] = {
            "channels": [{"color": c, "window": window} for c in ("FF0000", "00FF00", "0000FF")]
        }
    group.attrs.update({"ome": ome, "napari-hdr": record(stored, "ome-zarr")})


def read(path: Path) -> Stored:
    import zarr

    own = parse_record(zarr.open(path, mode="r").attrs.get("napari-hdr"), path)
    source = open_zarr(path, squeeze=not own).planes_last()
    inner = [
        p for p in path.iterdir() if own and (p / "zarr.json").exists() and not p.name.isdigit()
    ]
    extras = {p.name: open_zarr(p, squeeze=False).planes_last().data for p in inner}
    return from_record(
        source.data.astype(np.float32), own, extras=extras, space=source.space(source.axes)
    )
