"""napari's pop-up messages, for when there is no widget to speak in."""

from napari.utils.notifications import show_info, show_warning

from ..core.notes import Note, is_warning


def notify(text: str) -> None:
    """A note of a fact is information. Any other text is a warning."""
    is_a_fact = isinstance(text, Note) and not is_warning(text)
    show = show_info if is_a_fact else show_warning
    show(text.replace("<", "‹"))  # napari would take a name with tags as markup
