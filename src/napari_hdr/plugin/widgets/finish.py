"""Finishing a picture, live. One of ours keeps it as part of its look."""

import napari
from napari.layers import Image

from ..outcome import Work
from ..ownership import kind_of
from ..parts.choice import LayerChoice
from ..parts.look import Look
from ..parts.stage import JobPanel
from ..subject import Subject


class FinishWidget(JobPanel):
    hint = "Open a picture, or tone map a radiance first."
    ready = "The picture follows each change."

    def __init__(self, napari_viewer: napari.Viewer) -> None:
        super().__init__(napari_viewer)
        self.source = LayerChoice(
            self,
            "picture",
            "Any ordinary image layer.",
            lambda x: isinstance(x, Image) and kind_of(x) in (None, "tonemapped"),
            ("tonemapped",),
        )
        self.settings = self.add(self.form("finish", flat=True))
        self.look = Look(self, lambda outcome: self.say(*outcome.notes or [self.ready]))
        self.follow_source()

    @property
    def settled(self) -> bool:
        return self.look.settled

    def _subject(self) -> Subject:
        return Subject.of(self.source.require(), as_picture=True)

    def is_outdated_by(self, stage: str) -> bool:
        return False

    def edited(self, stage: str) -> None:
        self.look.follow(self._subject())

    def prepare(self) -> Work:
        subject = self._subject()
        return self.look.tuner_for(subject).full_size(subject)
