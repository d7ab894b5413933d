"""The Tour's steps. Each makes its layers from the simulator, working or broken."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

from ..alignment.align import align
from ..camera.recover import recover_response
from ..flare.remove import remove_flare
from ..formats.trial import try_format
from ..ghosts.deghost import deghost
from ..merging.merge import merge
from ..response.model import Response
from ..simulation.camera import Shot, simulate
from ..tonemapping.tonemap import tonemap
from . import results
from .outcome import Outcome, judged
from .place import Place
from .results import frames_spec, merge_specs, operator_specs, picture_spec
from .specs import Spec

PLACE = replace(Place.of("tour", 2), family="tour")


@dataclass(frozen=True)
class Lesson:
    title: str
    text: str
    formula: str
    task: str
    failure: str
    make: Callable[[bool], Outcome]
    layers: dict[str, str]  # the kinds that it has a button for, and what to call each
    widgets: tuple[str, ...] = ()


@cache
def _shot(scene: str = "room", exposures: int = 7, **settings: Any) -> Shot:
    return simulate(scene, exposures=exposures, **settings)


def _merged(merged: Any, shot: Shot, *kinds: str, **judge: Any) -> Outcome:
    """The layers named, under a picture."""
    outcome = judged(Outcome(merge_specs(merged, PLACE, shown=False)), shot, **judge)
    outcome.specs = [s for s in outcome.specs if s.kind in kinds]
    outcome.specs.append(picture_spec(tonemap(merged), PLACE))
    return outcome


def _exposures(broken: bool) -> Outcome:
    shot = _shot(exposures=2, stops=1.0) if broken else _shot()
    return Outcome(
        [Spec("truth", shot.truth, PLACE, True), frames_spec(shot.bracket, PLACE)],
        ["Move the exposure slider."],
    )


def _alignment(broken: bool) -> Outcome:
    shot = _shot(shake=12.0)
    found = align(shot.bracket, "mtb" if broken else "auto")
    merged = merge(found.apply(shot.bracket), shot.response)
    outcome = _merged(merged, shot, alignment=found)
    outcome.specs[:0] = results.bitmap_specs(found, shot.bracket, PLACE)
    return outcome


def _response(broken: bool) -> Outcome:
    shot = _shot()
    found = recover_response(shot.bracket, "debevec", sampling="chapter")
    used = Response.linear() if broken else found
    outcome = _merged(merge(shot.bracket, used), shot, "error", response=used)
    outcome.specs.append(results.response_spec(found, PLACE))
    outcome.value = used
    return outcome


def _merging(broken: bool) -> Outcome:
    shot = _shot(noise=4.0)
    merged = merge(shot.bracket, shot.response, weighting="hat" if broken else "noise")
    return _merged(merged, shot, "weights", "contribution", "uncertainty", "radiance")


def _ghosts(broken: bool) -> Outcome:
    shot = _shot(mover=True)
    merged = (merge if broken else partial(deghost, reference=3))(shot.bracket, shot.response)
    return _merged(merged, shot, "ghost-variance", "segments", "weights")


def _flare(broken: bool) -> Outcome:
    shot = _shot("night", stops=3.0, flare=1.0, **({"bias": 8.0} if broken else {}))
    result = remove_flare(merge(shot.bracket, shot.response))
    outcome = judged(Outcome(results.flare_specs(result, PLACE, False), list(result.notes)), shot)
    outcome.specs.append(picture_spec(tonemap(result), PLACE))
    return outcome


def _tones(broken: bool) -> Outcome:
    truth = _shot().truth
    picture = (
        tonemap(truth, "retinex", surround=0.05, scales=1) if broken else tonemap(truth, "durand")
    )
    return Outcome(
        [
            Spec("radiance", truth, PLACE, True),
            *operator_specs(picture, PLACE),
            picture_spec(picture, PLACE),
        ]
    )


def _storing(broken: bool) -> Outcome:
    truth = _shot().truth
    trial = try_format(truth, "scrgb" if broken else "rgbe")
    look = {"colormap": "viridis", "colorbar": True, "contrast_limits": (0, 0.05)}
    specs = [
        Spec("radiance", trial.decoded, PLACE, True),
        Spec("format-error", trial.error, PLACE, shown=True, look=look),
    ]
    return Outcome(specs, [trial.summary, *trial.notes])


LESSONS = [
    Lesson(
        "Why one exposure isn't enough",
        "The lamp in this room is several hundred thousand times as bright as the gaps between the "
        "books. A frame holds about a thousand to one. So the camera shoots seven, each four times "
        "as long as the last.",
        "value = f(radiance × time), clipped at white",
        "move the exposure slider, and look for one frame that shows both the hills and the books.",
        "with two frames a stop apart, the window clips in both. No later stage can bring it back.",
        _exposures,
        {"exposures": "the exposures", "truth": "the true scene"},
    ),
    Lesson(
        "Aligning the frames",
        "A hand-held camera moves between frames, and frames of different brightness are hard to "
        "compare. But the brighter half of the scene is the same half at any exposure. Pixels near "
        "that threshold flip with noise, so they are excluded.",
        "error = Σ (A xor B) and trusted(A) and trusted(B)",
        "show the bitmaps, and move the slider. Only the position changes.",
        "bitmaps find whole-pixel shifts and no rotation. Zoom in on a corner, and edges are "
        "doubled.",
        _alignment,
        {"mtb": "the bitmaps", "exclusion": "what is trusted", "tonemapped": "the picture"},
    ),
    Lesson(
        "Recovering the response",
        "A camera bends light into values by a curve that its maker doesn't publish. Each red "
        "patch "
        "is one radiance seen at several known times, so it traces a piece of the curve. Least "
        "squares joins the pieces.",
        "g(value) = ln radiance + ln time",
        "show the error layer, which is in stops. With the right curve it holds only noise.",
        "take the camera as linear, and the frames disagree. The error forms bands, and colours "
        "fade.",
        _response,
        {"error": "the error", "tonemapped": "the picture"},
    ),
    Lesson(
        "Merging to radiance",
        "Every frame gives an estimate of each pixel. A long exposure's has the least noise, until "
        "it clips. Weighing each by the inverse of its variance gives the best mean, and its error "
        "bar too. This camera is noisy on purpose.",
        "radiance = Σ w·x / Σ w,  w = 1 / variance(x)",
        "show which frame counts most. Then open Probe, and point at the window.",
        "the hat weighs by value alone, so it trusts short, noisy frames. Zoom in on the shadows.",
        _merging,
        {
            "contribution": "the main frame",
            "uncertainty": "the uncertainty",
            "tonemapped": "the picture",
        },
        ("Probe",),
    ),
    Lesson(
        "Removing ghosts",
        "A ball flew through the room. Where it passed, the frames disagree by more than noise "
        "explains. One frame is the reference, and the others count only where they agree with it.",
        "variance = Σ w·x² / (Σ w·x)² − 1",
        "show the ghost variance, then the weights. Each other frame has a hole where its ball "
        "was.",
        "trust every frame, as the plain merge does, and the ball is a trail of ghosts.",
        _ghosts,
        {"ghost-variance": "the variance", "weights": "the weights", "tonemapped": "the picture"},
    ),
    Lesson(
        "Removing flare",
        "A lens scatters a little of each lamp's light over the whole frame. No pixel can hold "
        "more "
        "flare than its own value, so the darkest pixels around the lamps bound how it falls off.",
        "flare = hot pixels ∗ (C0 + C1/r + C2/r² + C3/r³)",
        "show the hot pixels and the flare. Without the veil, the sky is blue.",
        "if the lamps clip in every frame, their brightness is lost, and the veil stays.",
        _flare,
        {"hot-pixels": "the hot pixels", "flare": "the flare", "tonemapped": "the picture"},
    ),
    Lesson(
        "Tone mapping",
        "A screen holds far less range than the scene. Most of that range is in the lighting, the "
        "base layer, while what we recognise things by is in the detail. So compress the base, and "
        "keep the detail.",
        "log display = c · base + detail",
        "show the radiance and drag its contrast limits. No setting shows everything.",
        "a plain blur in place of the bilateral filter leaks across edges, and draws dark halos.",
        _tones,
        {
            "radiance": "the radiance",
            "base": "the base",
            "detail": "the detail",
            "tonemapped": "the picture",
        },
    ),
    Lesson(
        "Storing the result",
        "The eye sees ratios, so a good encoding has the same relative step everywhere. RGBE gets "
        "that from an exponent shared by three 8-bit mantissas. The map is its relative error.",
        "value = (mantissa + ½) / 256 × 2^(exponent − 128)",
        "open Export, and preview other formats on the radiance layer.",
        "16 linear bits spend their steps on the highlights. They take more room, and lose the "
        "shadows.",
        _storing,
        {"format-error": "the error", "radiance": "the radiance"},
        ("Export",),
    ),
]
