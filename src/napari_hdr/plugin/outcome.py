"""What a widget's work gives."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from ..core.planes import is_lazy
from ..simulation import judge
from ..simulation.camera import Shot
from .specs import Spec


@dataclass
class Outcome:
    """Layers, and words. It is made off the window's thread."""

    specs: list[Spec] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    outdated: tuple[str, ...] = ()
    value: Any = None
    delivered: Callable[[], None] = lambda: None  # called once its layers are in the viewer

    def made_with(self, settings: dict[str, Any]) -> "Outcome":
        self.specs = [
            replace(spec, facts={"settings": settings} | spec.facts) for spec in self.specs
        ]
        return self

    def sampled(self) -> "Outcome":
        """With what its layers' thumbnails need, so that the window need not wait for that."""
        for spec in self.specs:
            spec.sample  # noqa: B018
        return self


def judged(
    outcome: Outcome, shot: Shot | None, *, alignment: Any = None, response: Any = None
) -> Outcome:
    """With the simulator's truth, each stage can say how wrong it is."""
    if shot is None:
        return outcome
    if alignment is not None:
        pixels = judge.alignment_error(shot, alignment)
        outcome.notes.append(f"Against the truth, the alignment is off by up to {pixels:.2f} px.")
    if response is not None:
        stops = judge.response_error(shot, response)
        outcome.notes.append(f"Against the truth, the response is off by {stops:.3f} stops.")
    last = next((s for s in outcome.specs[::-1] if s.kind in ("radiance", "deflared")), None)
    if last and last.data.shape == shot.truth.shape and not is_lazy(last.data):
        rms, errors = judge.radiance_error(shot, last.data)
        outcome.notes.append(f"Against the truth, the radiance is off by {rms:.3f} stops RMS.")
        outcome.specs.insert(outcome.specs.index(last), Spec("error", errors, last.place))
    return outcome
