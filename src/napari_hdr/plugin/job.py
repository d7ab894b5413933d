"""One job for each bracket: its settings, what was drawn by hand, and its results so far.

Widgets are views of a job. Radiance or a picture that was opened alone has one too, for its look.
"""

from collections.abc import Mapping
from dataclasses import replace
from weakref import WeakKeyDictionary

import napari
from psygnal import Signal

from ..core.bracket import Bracket
from ..core.notes import Note, doubt
from ..core.types import Array
from ..pipeline.cache import Cache
from ..pipeline.presets import PRESETS
from ..pipeline.recipe import Recipe
from ..pipeline.stages import STAGES
from ..pipeline.steps import ByHand, Steps
from .brackets import BracketSource
from .ownership import family_of
from .specs import Spec
from .types import Settings

LOOK = "tonemap", "finish"
_SETS_THE_SCALE = "load", "correct", "response", "lens"  # the stages on which a calibration rests
_STALE_CALIBRATION = (
    "The calibration was found with other times, corrections, response or lens, so its "
    "scale may be off. Calibrate again."
)


class Job:
    changed = Signal(str)  # the stage whose settings did
    ran = Signal()  # once new results are in the viewer

    def __init__(self) -> None:
        self.cache = Cache()
        self.previews = Cache()  # apart, so that a preview never waits for a run
        self.by_hand = ByHand()
        self.lacks: tuple[str, ...] = ()  # the inputs that its recipe was made with, and lacks
        self.suggested = ""  # the preset that suits its bracket
        self.steps: Steps | None = None  # those whose results are in the viewer
        self.offered: dict[str, Spec] = {}  # every layer that those have to show, by kind
        self.tuner: object = None  # `Tuner.of` keeps its own here
        self._settings: dict[str, Settings] = {name: {} for name in STAGES}
        self._calibrated_with: list[Settings] | None = None

    def settings(self, stage: str) -> Settings:
        """As they were typed, which may be wrong, over the defaults."""
        typed = self._settings[stage]
        known = STAGES[stage].settings(typed)
        return {name: typed.get(name, setting.default) for name, setting in known.items()}

    def replace(self, stage: str, values: Settings) -> None:
        """Those that are not given go back to their defaults."""
        before = self.settings(stage)
        self._settings[stage] = dict(values)
        after = self.settings(stage)
        if after == before:
            return
        if stage == "calibrate":
            self._calibrated_with = None
        if stage == "merge":
            self._switch_off_what_cannot_follow(after["method"])
        self.changed.emit(stage)

    def _switch_off_what_cannot_follow(self, merge_method: str) -> None:
        if merge_method != "radiance":
            self.set("ghosts", enabled=False)
        if merge_method == "fusion":  # which gives no radiance
            self.set("flare", enabled=False)
            self.replace("lens", {})

    def set(self, stage: str, **values: object) -> None:
        """Those that are not given stay."""
        self.replace(stage, self._settings[stage] | values)

    def set_by_hand(self, **inputs: Array | None) -> None:
        self.by_hand = replace(self.by_hand, **inputs)

    @property
    def recipe(self) -> Recipe:
        """Raises for a setting that is wrong."""
        start = Recipe()
        start.lacks = self.lacks
        return start.updated(**{name: self.settings(name) for name in STAGES})

    @recipe.setter
    def recipe(self, recipe: Recipe) -> None:
        """A recipe with no times leaves those that were typed for this bracket."""
        self.lacks = recipe.lacks
        for name in STAGES:
            if name == "load":
                given = {key: value for key, value in recipe[name].items() if value}
                given.pop("pick", None)
                self.set(name, **given)
            else:
                self.replace(name, recipe[name])
        self.changed.emit("load")  # even if no setting did, since `lacks` may have

    @property
    def preset(self) -> str | None:
        """The one whose settings it has."""
        for name, stages in PRESETS.items():
            if all(self._has(stage, values) for stage, values in stages.items()):
                return name
        return None

    def _has(self, stage: str, values: Mapping[str, object]) -> bool:
        return values.items() <= self.settings(stage).items()

    def use_preset(self, name: str) -> None:
        """Times, calibration and look stay as they are."""
        if PRESETS[name]["ghosts"]["enabled"] and self.settings("merge")["method"] != "radiance":
            self.replace("merge", {})
        for stage, values in PRESETS[name].items():
            self.set(stage, **values)

    def calibrate(self, factor: float) -> None:
        self.set("calibrate", factor=factor, from_exif=False, lux=None)
        self._calibrated_with = self._scale_settings()

    def _scale_settings(self) -> list[Settings]:
        return [self.settings(stage) for stage in _SETS_THE_SCALE]

    @property
    def doubts(self) -> list[Note]:
        if self._calibrated_with is None or self._calibrated_with == self._scale_settings():
            return []
        return [doubt("calibration", _STALE_CALIBRATION)]

    def bracket(self, source: BracketSource, settings: Settings) -> Bracket:
        """Call it off the window's thread."""
        key = {**settings, "data": list(source.data)}
        return self.cache.get("load", source.data, key, lambda: source.read(settings))

    def start_afresh(self) -> None:
        """For other frames. The settings stay, but nothing that was found from the old ones."""
        self.by_hand = ByHand()
        self.steps = None
        self.offered = {}
        self.replace("load", {})
        self.replace("calibrate", {})
        self.ran.emit()

    def take_settings(self, other: "Job") -> None:
        """Those that were changed there, which loses them."""
        for stage in STAGES:
            defaults = Job().settings(stage)
            edits = {k: v for k, v in other.settings(stage).items() if v != defaults.get(k)}
            self.set(stage, **edits)
            other.replace(stage, {})
        self.lacks = other.lacks
        other.lacks = ()


_jobs: WeakKeyDictionary[napari.Viewer, dict[str | None, Job]] = WeakKeyDictionary()


def job_of(viewer: napari.Viewer, family: str | None) -> Job:
    """With no family, the job that holds settings made before anything was opened."""
    if viewer not in _jobs:
        _jobs[viewer] = {None: Job()}
        viewer.layers.events.removed.connect(lambda _: _forget_the_orphans(viewer))
    return _jobs[viewer].setdefault(family, Job())


def bracket_job(viewer: napari.Viewer, source: BracketSource) -> Job:
    """A new one starts with the preset that suits, and with what its frames were loaded with."""
    job = job_of(viewer, source.family)
    if not job.suggested:
        # Grey frames, and stacks over time or depth, come from instruments.
        job.suggested = "photograph" if source.one_colour_plane else "measurement"
        job.use_preset(job.suggested)
        if loaded := source.facts.get("loaded"):
            job.set("load", **loaded.record.steps.get("load", {}))
        job.take_settings(job_of(viewer, None))
    return job


def forget(viewer: napari.Viewer, family: str) -> None:
    _jobs.get(viewer, {}).pop(family, None)


def _forget_the_orphans(viewer: napari.Viewer) -> None:
    """A job's results go with its last layer."""
    present = {family_of(layer) for layer in viewer.layers}
    for family in list(_jobs[viewer]):
        if not family or family in present:
            continue
        frames = family.split("+")  # the families of the layers, if it has one for each frame
        if not present.issuperset(frames):
            forget(viewer, family)
