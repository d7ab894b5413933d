"""A camera that was measured from darks and flats, and its file."""

import zlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..core import limits
from ..core.bracket import Shared
from ..core.documents import read_document, write_document
from ..core.errors import HdrError, reading
from ..core.files import SOFTWARE, refuse_inputs, replacing
from ..core.notes import Note
from ..core.types import Array, PathLike

VERSION = 1
UNITS = {
    "gain": "counts/e⁻",
    "read_noise": "counts",
    "black": "counts",
    "white": "counts",
    "dynamic_range": "stops",
    "dark_current": "counts/s",
    "offset_pattern": "counts",
    "sensitivity_pattern": "%",
}


class Estimate(NamedTuple):
    value: float
    error: float  # one standard deviation


class Maps(NamedTuple):
    """Each has the shape of a frame."""

    offset: Array  # counts above black, at an exposure time of zero
    dark_current: Array  # counts a second
    sensitivity: Array  # 1 for the median pixel
    bad: Array  # true where a pixel is hot, dead or blinking


class Evidence(NamedTuple):
    """What the maps were made from, which says how noisy they are."""

    dark_times: tuple[float, ...]  # of each frame
    flat_frames: int
    flat_signal: float  # their mean, in counts above black
    dtype: str
    clip: float  # the value at which the flats piled up, or infinity

    def worth_in_darks(self, times: Array) -> Array:
        """How many dark frames of each time would be as sure as the line through those taken."""
        taken = np.array(self.dark_times)
        leverage = np.zeros_like(times)
        if np.ptp(taken):
            leverage = (times - taken.mean()) ** 2 / np.sum((taken - taken.mean()) ** 2)
        return 1 / (1 / len(taken) + leverage)


class Curves(NamedTuple):
    """For plots. Each has an entry for each exposure time of the flats."""

    times: Array
    signal: Array  # counts above the dark
    variance: Array  # from frame to frame, above that of the dark
    deviation: Array  # of the signal from a straight line against time, as a share


@dataclass(frozen=True, eq=False, repr=False)
class MeasuredCamera(Shared):
    """What `characterise` found. It holds for one setting of gain, and one temperature.

    Attributes
    ----------
    gain, read_noise, black, white, dynamic_range, dark_current
        Their values. Gain is in counts for each electron, and white is the highest linear level.
    figures
        Those, and the strength of each fixed pattern, each with its value, error and unit.
    maps
        `offset`, `dark_current`, `sensitivity` and `bad`, each with the shape of a frame.
    map_errors
        One standard deviation of a typical pixel in each of the first three.
    notes
        What looks wrong, and what to shoot against it.
    """

    estimates: dict[str, Estimate]
    maps: Maps
    evidence: Evidence
    curves: Curves | None = None
    notes: tuple[Note, ...] = ()
    files: tuple[Path, ...] = field(default=(), kw_only=True)  # that it was made or read from

    @property
    def gain(self) -> float:
        return self.estimates["gain"].value

    @property
    def read_noise(self) -> float:
        return self.estimates["read_noise"].value

    @property
    def black(self) -> float:
        return self.estimates["black"].value

    @property
    def white(self) -> float:
        return self.estimates["white"].value

    @property
    def dynamic_range(self) -> float:
        return self.estimates["dynamic_range"].value

    @property
    def dark_current(self) -> float:
        return self.estimates["dark_current"].value

    @property
    def figures(self) -> dict[str, dict[str, Any]]:
        return {
            name: {"value": value, "error": error, "unit": UNITS[name]}
            for name, (value, error) in self.estimates.items()
        }

    @property
    def map_errors(self) -> dict[str, float]:
        evidence = self.evidence
        taken = np.array(evidence.dark_times)
        in_each_dark = self.read_noise**2 + self.gain * max(self.dark_current, 0) * taken
        in_a_flat = self.read_noise**2 + self.gain * evidence.flat_signal
        if np.ptp(taken):
            # A least-squares line's slope and start are sums of its values, with these weights.
            of_slope, of_start = np.linalg.pinv(np.vander(taken, 2))
            in_offset = of_start**2 @ in_each_dark
            in_current = of_slope**2 @ in_each_dark
        else:
            in_offset = in_each_dark[0] / len(taken)
            in_current = np.inf
        in_sensitivity = in_a_flat / evidence.flat_frames / evidence.flat_signal**2
        variances = {"offset": in_offset, "dark_current": in_current, "sensitivity": in_sensitivity}
        return {name: float(np.sqrt(variance)) for name, variance in variances.items()}

    def save(self, path: PathLike) -> None:
        """As TOML. The maps go beside it, in a TIFF whose name ends in ``.maps.tif``."""
        import tifffile

        path = Path(path)
        if path.suffix.lower() != ".toml":
            raise HdrError(f"A camera's file ends in .toml, unlike {path.name}.")
        beside = maps_beside(path)
        for target in path, beside:
            refuse_inputs(target, self.files)
        maps = np.array(self.maps, np.float32)
        content = {
            "maps_checksum": zlib.crc32(maps.data),
            **self.figures,
            "evidence": self.evidence._asdict(),
        }
        kind = "rgb" if maps.ndim == 4 else "minisblack"
        with replacing(beside) as partial:  # so that neither changes unless both can be written
            tifffile.imwrite(partial, maps, photometric=kind, software=SOFTWARE, compression="zlib")
            write_document(path, "camera", VERSION, content)

    @classmethod
    def load(cls, path: PathLike) -> "MeasuredCamera":
        """From the file that `save` wrote, and the maps beside it."""
        path = Path(path)
        content = read_document(path, "camera", VERSION)
        estimates = {name: _estimate(content, name, path) for name in UNITS}
        if not (estimates["gain"].value > 0 and estimates["read_noise"].value >= 0):
            raise HdrError(f"{path.name}: gain must be above zero, and read_noise not below it.")
        if not estimates["white"].value > estimates["black"].value:
            raise HdrError(f"{path.name}: white must be above black.")
        beside = maps_beside(path)
        maps = _read_maps(beside, content.get("maps_checksum"), path)
        return cls(estimates, maps, _evidence(content, path), files=(path, beside))


def rows_of(camera: MeasuredCamera) -> list[dict[str, str]]:
    """Its figures, for people."""
    rows = [
        {"figure": name.replace("_", " "), "value": _in_words(name, estimate), "unit": UNITS[name]}
        for name, estimate in camera.estimates.items()
    ]
    count = str(np.count_nonzero(camera.maps.bad))
    return [*rows, {"figure": "bad pixels", "value": count, "unit": ""}]


def _in_words(name: str, estimate: Estimate) -> str:
    """An infinite error marks a lower bound, or a dark current that one time cannot show."""
    value, error = estimate
    if error == np.inf:
        return "unknown" if name == "dark_current" else f"over {value:.5g}"
    if not error:
        return f"{value:.5g}"
    decimals = max(-int(np.floor(np.log10(error))), 0)  # to the error's first digit
    return f"{value:.{decimals}f} ± {error:.{decimals}f}"


def maps_beside(path: Path) -> Path:
    """Where the camera in that file keeps its maps."""
    return path.with_name(f"{path.stem}.maps.tif")


def _estimate(content: dict[str, Any], name: str, path: Path) -> Estimate:
    try:
        estimate = Estimate(float(content[name]["value"]), float(content[name]["error"]))
    except (KeyError, TypeError, ValueError):
        estimate = Estimate(np.nan, np.nan)
    if not (np.isfinite(estimate.value) and estimate.error >= 0):
        raise HdrError(f"{path.name} needs a table [{name}], with a value and an error.")
    return estimate


def _evidence(content: dict[str, Any], path: Path) -> Evidence:
    try:
        table = content["evidence"]
        evidence = Evidence(
            dark_times=tuple(map(float, table["dark_times"])),
            flat_frames=int(table["flat_frames"]),
            flat_signal=float(table["flat_signal"]),
            dtype=np.dtype(table["dtype"]).name,
            clip=float(table["clip"]),
        )
        whole = min(min(evidence.dark_times), evidence.flat_frames, evidence.flat_signal) > 0
    except (KeyError, TypeError, ValueError, OverflowError):
        whole = False
    if not whole:
        raise HdrError(f"{path.name} has lost part of its table [evidence]. Save the camera again.")
    return evidence


def _read_maps(beside: Path, checksum: object, path: Path) -> Maps:
    import tifffile

    if not beside.exists():
        raise HdrError(f"{path.name} needs its maps beside it, named {beside.name}.")
    with reading(beside), tifffile.TiffFile(beside) as file:
        limits.check_memory(beside.name, file.series[0].shape, np.dtype(np.float32).itemsize)
        maps = np.ascontiguousarray(file.asarray())
    if zlib.crc32(maps.data) != checksum:
        raise HdrError(f"{beside.name} does not hold the maps that {path.name} was saved with.")
    offset, dark_current, sensitivity, bad = maps
    return Maps(offset, dark_current, sensitivity, bad != 0)
