"""Values as metadata gives them: of any type, and often absent or nonsense."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias, TypeVar

Metadata: TypeAlias = Mapping[str, Any]  # parsed tags or JSON, in which anything may stand
T = TypeVar("T")


def number(value: Any) -> float | None:
    """From a number, text, a rational, or a pair of numerator and denominator. Never infinite."""
    try:
        if isinstance(value, tuple | list):
            value = value[0] / value[1] if len(value) == 2 else value[0]
        found = float(value)
    except (TypeError, ValueError, ZeroDivisionError, IndexError):
        return None
    return found if math.isfinite(found) else None


def positive(value: object) -> float | None:
    found = number(value)
    return found if found is not None and found > 0 else None


def first_positive(values: Iterable[object]) -> float | None:
    return next(filter(None, map(positive, values)), None)


def most_common(values: Sequence[T]) -> T:
    """Of several that are as common, the first."""
    return max(values, key=values.count)
