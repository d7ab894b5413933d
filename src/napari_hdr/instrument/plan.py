"""Planning a bracket from a pilot."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, NamedTuple, overload

import numpy as np

from ..core.bracket import Shared, format_time
from ..core.errors import HdrError, HdrWarning
from ..core.files import SOFTWARE, refuse_inputs, write_text
from ..core.notes import Note, doubt, fact, is_warning
from ..core.progress import report
from ..core.settings import About, check_settings, settings_of
from ..core.types import Array, PathLike, Stack
from ..loading.lists import SUFFIXES
from ..merging.result import Merged
from ..merging.review import percent
from .pilot import Seen, look_at
from .schedule import Need, Schedule, round_down

VERSION = 1
_NO_LIMIT = "no limit"
# Chosen on simulated scenes.
_HEADROOM = 1.05  # for the brightest pixel's noise
_BEYOND_A_CLIP = 4  # how much brighter than the pilot could tell a clipped pixel is taken to be
_MARGIN = 1.02  # on the aim, for the radiances between those that are checked
_WIDEST_STEP_CURVED = 8  # a curve is found from levels that two frames share
_WIDEST_STEP_LINEAR = 32  # and so are a linear sensor's black, noise and true times
_UNLIT = 0.01  # of the pixels; fewer without light are not worth a note
_PLOT_STEPS = 200


class Outlook(NamedTuple):
    """For a plot, of the plane that fares worst. Each has an entry for each radiance."""

    radiance: Array  # in the pilot's unit
    pixels: Array  # the share that has it
    taken: Array  # the signal-to-noise ratio in the pilot
    planned: Array


class _Wanted(NamedTuple):
    """The settings of `plan_exposures`. What has no limit has one of zero or infinity."""

    snr: float
    ignore_darkest: float
    shortest: float
    longest: float
    delay: float
    total: float


@dataclass(frozen=True, eq=False, repr=False)
class Plan(Shared, Sequence[float]):
    """Exposure times in seconds, shortest first. It serves wherever a list of them does.

    Attributes
    ----------
    times
        The same, as a tuple.
    snr
        The lowest signal-to-noise ratio that they give, in the range that was planned for.
    duration
        Their sum, with the delays.
    notes
        Why the aim was missed, if it was, and what the pilot could not show.
    """

    times: tuple[float, ...]
    snr: float
    duration: float
    notes: tuple[Note, ...]
    outlook: Outlook
    inputs: tuple[Path, ...] = ()

    def __len__(self) -> int:
        return len(self.times)

    @overload
    def __getitem__(self, index: int) -> float: ...

    @overload
    def __getitem__(self, index: slice) -> tuple[float, ...]: ...

    def __getitem__(self, index: int | slice) -> float | tuple[float, ...]:
        return self.times[index]

    def __iter__(self) -> Iterator[float]:
        return iter(self.times)

    def __repr__(self) -> str:
        return f"<Plan of {self.summary}>"

    @property
    def summary(self) -> str:
        """In a line, for people."""
        shortest, longest = map(format_time, (self.times[0], self.times[-1]))
        return (
            f"{len(self)} frames, {shortest} to {longest}, {self.duration:.3g} s in all, for a "
            f"signal-to-noise ratio of {self.snr:.3g}"
        )

    def save(self, path: PathLike) -> None:
        """As a list that `load_bracket` takes for `times`, or finds if it is called times.txt."""
        path = Path(path)
        if path.suffix.lower() not in SUFFIXES:
            raise HdrError(f"A list of times ends in .txt or .csv, unlike {path.name}.")
        refuse_inputs(path, self.inputs)
        lines = [f"# {SOFTWARE} plan (version {VERSION})", "exposure (s)", *map(repr, self.times)]
        write_text(path, "\n".join(lines) + "\n")


def plan_exposures(
    merged: Merged,
    snr: Annotated[float, About("The signal-to-noise ratio to reach.", 1, 10_000, True)] = 20.0,
    *,
    region: Stack | None = None,
    shortest: Annotated[
        float | None,
        About("The camera's shortest time, in seconds.", 1e-9, 1e6, True, unset=_NO_LIMIT),
    ] = None,
    longest: Annotated[
        float | None,
        About("The longest time for one frame, in seconds.", 1e-9, 1e6, True, unset=_NO_LIMIT),
    ] = None,
    delay: Annotated[float, About("The seconds that each frame adds.", 0, 1e6, True)] = 0.0,
    total: Annotated[
        float | None,
        About("The seconds that the whole bracket may take.", 1e-9, 1e7, True, unset=_NO_LIMIT),
    ] = None,
    ignore_darkest: Annotated[
        float, About("The percentage of the lit pixels that may miss the ratio.", 0, 99)
    ] = 1.0,
) -> Plan:
    """The quickest times that clip nothing and reach `snr` (after Hasinoff et al. 2010).

    `merged` is that of a pilot bracket, and `region` a mask of the pixels that matter. The ratio
    is a pixel's own, and for colour that of green. A doubt is also given as a warning.

    Examples
    --------
    >>> pilot = hdr.simulate("cells", exposures=4, stops=3, bias=-2, curve="linear", bits=12)
    >>> plan = hdr.plan_exposures(hdr.merge(pilot.bracket), snr=30)
    >>> plan.snr >= 30, plan.notes
    (True, ())
    """
    camera = {"shortest": shortest, "longest": longest, "delay": delay, "total": total}
    plan = make_plan(merged, region, {"snr": snr, "ignore_darkest": ignore_darkest, **camera})
    for note in filter(is_warning, plan.notes):
        warnings.warn(note, HdrWarning, stacklevel=2)
    return plan


def make_plan(merged: object, region: Stack | None, settings: Mapping[str, float | None]) -> Plan:
    """`plan_exposures` without its warnings, for those who show the notes."""
    wanted = _wanted(settings)
    if not isinstance(merged, Merged):
        raise HdrError("Planning needs the noise of a merge. Merge with the method 'radiance'.")
    if merged.bracket.estimated:
        raise HdrError("The pilot's times are only estimated ratios. Give its times in seconds.")
    report("Planning")
    planes = look_at(merged, region)
    schedule = _schedule(planes, wanted, linear=merged.merger.camera.linear)
    aim = _MARGIN * wanted.snr
    times = schedule.quickest(aim, wanted.total)
    if times is None:
        times = schedule.best_within(aim, wanted.total)
    reached = schedule.worst_snr(times)
    return Plan(
        times=tuple(times.tolist()),
        snr=reached,
        duration=schedule.duration(times),
        notes=(*_about_the_pilot(planes, merged), *_about_the_aim(planes, times, reached, wanted)),
        outlook=_outlook(planes, times, merged.merger.factor),
        inputs=merged.bracket.inputs,
    )


def _wanted(settings: Mapping[str, float | None]) -> _Wanted:
    known = settings_of(plan_exposures)
    defaults = {name: setting.default for name, setting in known.items()}
    given = defaults | check_settings(settings, known)
    return _Wanted(
        snr=given["snr"],
        ignore_darkest=given["ignore_darkest"],
        shortest=given["shortest"] or 0.0,
        longest=given["longest"] or np.inf,
        delay=given["delay"],
        total=given["total"] or np.inf,
    )


def _safe_time(planes: list[Seen]) -> float:
    """The longest at which nothing clips."""
    return min(p.safe_time / (_BEYOND_A_CLIP if p.clipped else _HEADROOM) for p in planes)


def _schedule(planes: list[Seen], wanted: _Wanted, linear: bool) -> Schedule:
    shortest, longest = wanted.shortest, wanted.longest
    if shortest > longest:
        raise HdrError(f"The shortest time, {shortest:g} s, exceeds the longest, {longest:g} s.")
    room = wanted.total / 2 - wanted.delay  # for each of the two frames that a bracket needs
    if room <= 0 or room < shortest:
        raise HdrError(f"Not even two frames fit into {wanted.total:g} s. Allow more time.")
    lit = [plane for plane in planes if plane.lit.size]
    if not lit:
        raise HdrError("The pilot shows no light there. Shoot it again, with longer exposures.")
    safe = max(min(round_down(_safe_time(planes)), longest), shortest)
    needs = [_need(plane, safe, wanted.ignore_darkest) for plane in lit]
    widest_step = _WIDEST_STEP_LINEAR if linear else _WIDEST_STEP_CURVED
    return Schedule(needs, safe, shortest, longest, wanted.delay, widest_step)


def _need(plane: Seen, safe: float, ignore_darkest: float) -> Need:
    """What clips even at the `safe` time cannot be planned for."""
    brightest = min(float(plane.lit.max()), plane.quality.ceiling / safe)
    darkest = min(float(np.percentile(plane.lit, ignore_darkest)), brightest)
    return Need(plane.quality, darkest, brightest)


def _about_the_pilot(planes: list[Seen], merged: Merged) -> list[Note]:
    notes = []
    clipped = float(np.mean([plane.clipped for plane in planes]))
    if clipped:
        notes.append(doubt("clipped", (
            f"The pilot clips in {percent(clipped)} of the pixels, so the plan may too. They are "
            f"taken to be {_BEYOND_A_CLIP} times brighter than it shows. Add a shorter exposure."
        )))  # fmt: skip
    unlit = float(np.mean([plane.unlit for plane in planes]))
    if unlit > _UNLIT:
        notes.append(fact("unlit", (
            f"{percent(unlit)} of the pixels show no light in the pilot, and are not planned for. "
            "If they matter, add a longer exposure."
        )))  # fmt: skip
    exposures = merged.bracket.exposures
    if np.ptp(exposures.gains) or np.ptp(exposures.light):
        text = "The pilot's gain, aperture or light varied. The plan is for its first file's."
        notes.append(fact("settings", text))
    return notes


def _about_the_aim(planes: list[Seen], times: Array, reached: float, wanted: _Wanted) -> list[Note]:
    notes = []
    safe = min(plane.safe_time for plane in planes)
    if times[0] > safe:
        notes.append(doubt("too-bright", (
            f"The brightest pixels clip even at the shortest time, and need {format_time(safe)}. "
            "Dim the light, or stop down."
        )))  # fmt: skip
    if reached < wanted.snr:
        cure = "Allow more time" if wanted.total < np.inf else "Allow longer frames, or add light"
        notes.append(doubt("out-of-reach", (
            f"A signal-to-noise ratio of {wanted.snr:g} is out of reach. This is the best that can "
            f"be had: {reached:.3g}. {cure}."
        )))  # fmt: skip
    return notes


def _outlook(planes: list[Seen], times: Array, factor: float) -> Outlook:
    def at_its_darkest(plane: Seen) -> float:
        return plane.quality.snr(plane.lit.min(keepdims=True), times)[0]

    worst = min((plane for plane in planes if plane.lit.size), key=at_its_darkest)
    edges = np.geomspace(worst.lit.min() / 2, worst.lit.max() * 2, _PLOT_STEPS + 1)
    radiance = np.sqrt(edges[1:] * edges[:-1])
    return Outlook(
        radiance=factor * radiance,
        pixels=np.histogram(worst.lit, edges)[0] / len(worst.lit),
        taken=worst.quality.snr(radiance, worst.times),
        planned=worst.quality.snr(radiance, times),
    )
