"""Reading more rows or columns than are wanted, for a formula that looks at neighbours."""

from typing import NamedTuple


class Margined(NamedTuple):
    wider: slice  # what to read, which may run past the image's end
    inner: slice  # where what is wanted lies within that


def with_margin(wanted: slice, margin: int) -> Margined:
    start = max(wanted.start - margin, 0)
    return Margined(
        wider=slice(start, wanted.stop + margin),
        inner=slice(wanted.start - start, wanted.stop - start),
    )
