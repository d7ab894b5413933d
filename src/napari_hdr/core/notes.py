"""What a stage assumed, and what looks wrong."""

from collections.abc import Iterable
from typing import Literal

Level = Literal["fact", "doubt", "fault"]


class Note(str):
    """A sentence for people, which a program can also tell apart.

    Attributes
    ----------
    code
        What it is about, such as "times" or "clipped". It stays when the wording changes.
    level
        A "fact" says what was done. A "doubt" says that numbers may be off, why, and what to do.
        A "fault" says that some are off. A good bracket draws only facts.

    Examples
    --------
    >>> note = hdr.remove_flare(np.ones((32, 32), np.float32)).notes[0]
    >>> note.code, note.level
    ('no-flare', 'fact')
    """

    code: str = ""
    level: Level = "fact"


def _note(level: Level, code: str, text: str) -> Note:
    note = Note(text)
    note.code = code
    note.level = level
    return note


def fact(code: str, text: str) -> Note:
    return _note("fact", code, text)


def doubt(code: str, text: str) -> Note:
    return _note("doubt", code, text)


def fault(code: str, text: str) -> Note:
    return _note("fault", code, text)


def is_warning(note: str) -> bool:
    return isinstance(note, Note) and note.level != "fact"


def once(*stages: Iterable[Note]) -> tuple[Note, ...]:
    """The stages' notes, where a later stage, which knows more, has the last word on a subject."""
    kept: list[Note] = []
    for stage in map(list, stages):
        subjects = set(map(_subject, stage))
        kept = [note for note in kept if _subject(note) not in subjects] + stage
    return tuple(dict.fromkeys(kept))


def _subject(note: str) -> str:
    """A user may have put plain text among a bracket's notes."""
    return note.code if isinstance(note, Note) else note
