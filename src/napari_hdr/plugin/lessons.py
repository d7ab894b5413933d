"""The Tour's steps. Each makes its layers from the simulator, working or broken."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from ..alignment.align import align
from ..alignment.result import Alignment
from ..camera.recover import recover_response
from ..flare.remove import remove_flare
from ..formats.trial import try_format
from ..ghosts.deghost import deghost
from ..merging.merge import merge
from ..merging.result import Merged
from ..response.model import Response
from ..simulation.camera import Shot, simulate
from ..tonemapping.tonemap import tonemap
from .outcome import Outcome, judged
from .place import Place
from .results.frames import bitmap_specs, frames_spec, response_spec
from .results.merged import merge_specs
from .results.pictures import operator_specs, picture_spec
from .results.radiance import flare_specs
from .specs import Spec

PLACE = replace(Place.of("tour", 2), family="tour")
_MIDDLE_FRAME = 3  # of the seven
_LARGEST_ERROR_SHOWN = 0.05  # a share of the luminance; chosen by eye


@dataclass(frozen=True)
class Lesson:
    title: str
    text: str
    formula: str
    task: str
    failure: str
    make: Callable[[bool], Outcome]  # given whether it is to fail
    layers: dict[str, str]  # the kinds that it has a button for, and what to call each
    widgets: tuple[str, ...] = ()  # those that it has a button to open


@cache
def _shot(scene: str = "room", exposures: int = 7, **settings: Any) -> Shot:
    return simulate(scene, exposures=exposures, **settings)


def _merged(
    merged: Merged,
    shot: Shot,
    *kinds: str,
    alignment: Alignment | None = None,
    response: Response | None = None,
) -> Outcome:
    """The layers named, under a picture, with how far each stage is from the truth."""
    offered = Outcome(merge_specs(merged, PLACE, shown=False))
    outcome = judged(offered, shot, alignment=alignment, response=response)
    outcome.specs = [spec for spec in outcome.specs if spec.kind in kinds]
    outcome.specs.append(picture_spec(tonemap(merged), PLACE))
    return outcome


def _exposures(broken: bool) -> Outcome:
    shot = _shot(exposures=2, stops=1.0) if broken else _shot()
    return Outcome(
        [Spec("truth", shot.truth, PLACE, rgb=True), frames_spec(shot.bracket, PLACE)],
        ["Move the exposure slider."],
    )


def _alignment(broken: bool) -> Outcome:
    shot = _shot(shake=12.0)
    found = align(shot.bracket, "mtb" if broken else "auto")
    merged = merge(found.apply(shot.bracket), shot.response)
    outcome = _merged(merged, shot, alignment=found)
    outcome.specs = [*bitmap_specs(found, shot.bracket, PLACE), *outcome.specs]
    return outcome


def _response(broken: bool) -> Outcome:
    shot = _shot()
    found = recover_response(shot.bracket, "debevec", sampling="chapter")
    used = Response.linear() if broken else found
    outcome = _merged(merge(shot.bracket, used), shot, "error", response=used)
    outcome.specs.append(response_spec(found, PLACE))
    outcome.value = used
    return outcome


def _merging(broken: bool) -> Outcome:
    shot = _shot(noise=4.0)
    merged = merge(shot.bracket, shot.response, weighting="hat" if broken else "noise")
    return _merged(merged, shot, "weights", "contribution", "uncertainty", "radiance")


def _ghosts(broken: bool) -> Outcome:
    shot = _shot(mover=True)
    if broken:
        merged = merge(shot.bracket, shot.response)
    else:
        merged = deghost(shot.bracket, shot.response, reference=_MIDDLE_FRAME)
    return _merged(merged, shot, "ghost-variance", "segments", "weights")


def _flare(broken: bool) -> Outcome:
    overexposed = {"bias": 8.0} if broken else {}
    shot = _shot("night", stops=3.0, flare=1.0, **overexposed)
    result = remove_flare(merge(shot.bracket, shot.response))
    outcome = judged(Outcome(flare_specs(result, PLACE, shown=False), list(result.notes)), shot)
    outcome.specs.append(picture_spec(tonemap(result), PLACE))
    return outcome


def _tones(broken: bool) -> Outcome:
    truth = _shot().truth
    if broken:
        picture = tonemap(truth, "retinex", surround=0.05, scales=1)
    else:
        picture = tonemap(truth, "durand")
    radiance = Spec("radiance", truth, PLACE, rgb=True)
    return Outcome([radiance, *operator_specs(picture, PLACE), picture_spec(picture, PLACE)])


def _storing(broken: bool) -> Outcome:
    truth = _shot().truth
    trial = try_format(truth, "scrgb" if broken else "rgbe")
    look = {"colormap": "viridis", "colorbar": True, "contrast_limits": (0, _LARGEST_ERROR_SHOWN)}
    specs = [
        Spec("radiance", trial.decoded, PLACE, rgb=True),
        Spec("format-error", trial.error, PLACE, shown=True, look=look),
    ]
    return Outcome(specs, [trial.summary, *trial.notes])


LESSONS = [
    Lesson(
        title="Why one exposure isn't enough",
        text=(
            "The lamp in this room is several hundred thousand times as bright as the gaps between "
            "the books. A frame holds about a thousand to one. So the camera shoots seven, each "
            "four times as long as the last."
        ),
        formula="value = f(radiance × time), clipped at white",
        task=(
            "move the exposure slider, and look for one frame that shows both the hills and the "
            "books."
        ),
        failure=(
            "with two frames a stop apart, the window clips in both. No later stage can bring it "
            "back."
        ),
        make=_exposures,
        layers={"exposures": "the exposures", "truth": "the true scene"},
    ),
    Lesson(
        title="Aligning the frames",
        text=(
            "A hand-held camera moves between frames, and frames of different brightness are hard "
            "to compare. But the brighter half of the scene is the same half at any exposure. "
            "Pixels near that threshold flip with noise, so they are excluded."
        ),
        formula="error = Σ (A xor B) and trusted(A) and trusted(B)",
        task="show the bitmaps, and move the slider. Only the position changes.",
        failure=(
            "bitmaps find whole-pixel shifts and no rotation. Zoom in on a corner, and edges are "
            "doubled."
        ),
        make=_alignment,
        layers={"mtb": "the bitmaps", "exclusion": "what is trusted", "tonemapped": "the picture"},
    ),
    Lesson(
        title="Recovering the response",
        text=(
            "A camera bends light into values by a curve that its maker doesn't publish. Each red "
            "patch is one radiance seen at several known times, so it traces a piece of the curve. "
            "Least squares joins the pieces."
        ),
        formula="g(value) = ln radiance + ln time",
        task="show the error layer, which is in stops. With the right curve it holds only noise.",
        failure=(
            "take the camera as linear, and the frames disagree. The error forms bands, and "
            "colours fade."
        ),
        make=_response,
        layers={"error": "the error", "tonemapped": "the picture"},
    ),
    Lesson(
        title="Merging to radiance",
        text=(
            "Every frame gives an estimate of each pixel. A long exposure's has the least noise, "
            "until it clips. Weighing each by the inverse of its variance gives the best mean, and "
            "its error bar too. This camera is noisy on purpose."
        ),
        formula="radiance = Σ w·x / Σ w,  w = 1 / variance(x)",
        task="show which frame counts most. Then open Probe, and point at the window.",
        failure=(
            "the hat weighs by value alone, so it trusts short, noisy frames. Zoom in on the "
            "shadows."
        ),
        make=_merging,
        layers={
            "contribution": "the main frame",
            "uncertainty": "the uncertainty",
            "tonemapped": "the picture",
        },
        widgets=("Probe",),
    ),
    Lesson(
        title="Removing ghosts",
        text=(
            "A ball flew through the room. Where it passed, the frames disagree by more than noise "
            "explains. One frame is the reference, and the others count only where they agree with "
            "it."
        ),
        formula="variance = Σ w·x² / (Σ w·x)² − 1",
        task=(
            "show the ghost variance, then the weights. Each other frame has a hole where its ball "
            "was."
        ),
        failure="trust every frame, as the plain merge does, and the ball is a trail of ghosts.",
        make=_ghosts,
        layers={
            "ghost-variance": "the variance",
            "weights": "the weights",
            "tonemapped": "the picture",
        },
    ),
    Lesson(
        title="Removing flare",
        text=(
            "A lens scatters a little of each lamp's light over the whole frame. No pixel can hold "
            "more flare than its own value, so the darkest pixels around the lamps bound how it "
            "falls off."
        ),
        formula="flare = hot pixels ∗ (C0 + C1/r + C2/r² + C3/r³)",
        task="show the hot pixels and the flare. Without the veil, the sky is blue.",
        failure="if the lamps clip in every frame, their brightness is lost, and the veil stays.",
        make=_flare,
        layers={"hot-pixels": "the hot pixels", "flare": "the flare", "tonemapped": "the picture"},
    ),
    Lesson(
        title="Tone mapping",
        text=(
            "A screen holds far less range than the scene. Most of that range is in the lighting, "
            "the base layer, while what we recognise things by is in the detail. So compress the "
            "base, and keep the detail."
        ),
        formula="log display = c · base + detail",
        task="show the radiance and drag its contrast limits. No setting shows everything.",
        failure=(
            "a plain blur in place of the bilateral filter leaks across edges, and draws dark "
            "halos."
        ),
        make=_tones,
        layers={
            "radiance": "the radiance",
            "base": "the base",
            "detail": "the detail",
            "tonemapped": "the picture",
        },
    ),
    Lesson(
        title="Storing the result",
        text=(
            "The eye sees ratios, so a good encoding has the same relative step everywhere. RGBE "
            "gets that from an exponent shared by three 8-bit mantissas. The map is its relative "
            "error."
        ),
        formula="value = (mantissa + ½) / 256 × 2^(exponent − 128)",
        task="open Export, and preview other formats on the radiance layer.",
        failure=(
            "16 linear bits spend their steps on the highlights. They take more room, and lose the "
            "shadows."
        ),
        make=_storing,
        layers={"format-error": "the error", "radiance": "the radiance"},
        widgets=("Export",),
    ),
]
