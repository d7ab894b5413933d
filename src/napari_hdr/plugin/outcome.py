"""What a widget's work gives."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TypeAlias

from ..alignment.result import Alignment
from ..core.planes import is_lazy
from ..response.model import Response
from ..simulation import judge
from ..simulation.camera import Shot
from .specs import Facts, Spec
from .types import Callback, Settings


@dataclass
class Outcome:
    """Layers, and words. It is made off the window's thread."""

    specs: list[Spec] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    outdated: tuple[str, ...] = ()  # kinds of layer that go, unless `specs` renews them
    value: object = None  # whatever else the widget has to show
    delivered: Callback = lambda: None  # called once its layers are in the viewer

    def made_with(self, settings: Settings) -> "Outcome":
        """With those settings in each layer's metadata."""
        common = Facts(settings=settings)
        self.specs = [replace(spec, facts=common | spec.facts) for spec in self.specs]
        return self

    def sampled(self) -> "Outcome":
        """With what its layers' thumbnails need, so that the window need not wait for that."""
        for spec in self.specs:
            _ = spec.sample
        return self


Work: TypeAlias = Callable[[], Outcome]  # to be called off the window's thread


def judged(
    outcome: Outcome,
    shot: Shot,
    *,
    alignment: Alignment | None = None,
    response: Response | None = None,
) -> Outcome:
    """With the simulator's truth, each stage can say how wrong it is."""
    if alignment is not None:
        pixels = judge.alignment_error(shot, alignment)
        outcome.notes.append(f"Against the truth, the alignment is off by up to {pixels:.2f} px.")
    if response is not None:
        stops = judge.response_error(shot, response)
        outcome.notes.append(f"Against the truth, the response is off by {stops:.3f} stops.")
    radiances = [spec for spec in outcome.specs if spec.kind in ("radiance", "deflared")]
    if not radiances:
        return outcome
    last = radiances[-1]
    if last.data.shape == shot.truth.shape and not is_lazy(last.data):
        rms, errors = judge.radiance_error(shot, last.data)
        outcome.notes.append(f"Against the truth, the radiance is off by {rms:.3f} stops RMS.")
        outcome.specs.insert(outcome.specs.index(last), Spec("error", errors, last.place))
    return outcome
