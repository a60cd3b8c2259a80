"""Checks of single arguments."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping
from numbers import Integral, Real
from operator import length_hint
from typing import Any, get_args

import numpy as np

from .messages import listing, unknown

# The limits page states these.
LARGEST_COUNT = 2_000_000
MOST_BINS = 1000
MOST_ITERATIONS = 10_000
LONGEST_LIST = 100_000


def choice(name: str, value: Any, valid: Collection[str]) -> str:
    """Return one of some names."""
    if not isinstance(value, str) or value not in valid:
        raise ValueError(unknown(name, value, valid))
    return value


def one_of(literal: object) -> Callable[[str, Any], str]:
    """Return the check that a value is one of a ``Literal`` type's names."""
    return lambda name, value: choice(name, value, get_args(literal))


def as_list(value: Any) -> list[Any]:
    """Return one value, or several, as a list. A string is one value."""
    several = isinstance(value, Iterable) and not isinstance(value, str)
    return list(value) if several else [value]


def number(name: str, value: Any, *, positive: bool = False) -> float:
    """Return a finite number as a float."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, got {value!r}.")
    result = float(value)
    if not math.isfinite(result) or (positive and result <= 0):
        wanted = "finite and above 0" if positive else "finite"
        raise ValueError(f"{name} must be {wanted}, got {result:g}.")
    return result


def positive(name: str, value: Any) -> float:
    """Return a finite number above 0 as a float."""
    return number(name, value, positive=True)


def probability(name: str, value: Any) -> float:
    """Return a number between 0 and 1, ends excluded."""
    if not 0 < number(name, value) < 1:
        raise ValueError(f"{name} must lie between 0 and 1, got {value:g}.")
    return float(value)


def whole_number(
    name: str, value: Any, *, minimum: int | None = None, maximum: float = LARGEST_COUNT
) -> int:
    """Return an integer as a Python int."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be an integer, got {value!r}.")
    if minimum is not None and int(value) < minimum:
        raise ValueError(f"{name} must be at least {minimum}, got {value}.")
    if int(value) > maximum:
        raise ValueError(f"{name} can be at most {maximum:,}, got {int(value):,}.")
    return int(value)


def epoch_number(value: int, n_epochs: int) -> int:
    """Return the position of an epoch, which may count from the end."""
    if not -n_epochs <= (epoch := whole_number("epoch", value)) < n_epochs:
        raise ValueError(f"epoch must be below {n_epochs}, got {value}.")
    return epoch


def at_least(minimum: int, maximum: int = LARGEST_COUNT) -> Callable[[str, Any], int]:
    """Return the check of an integer with these limits."""
    return lambda name, value: whole_number(
        name, value, minimum=minimum, maximum=maximum
    )


def check_length(name: str, values: object) -> None:
    """Refuse a list, or a range, that is too long to be meant."""
    if (count := length_hint(values)) > LONGEST_LIST:
        raise ValueError(f"{name} can have {LONGEST_LIST:,} values, and has {count:,}.")


def numbers(name: str, values: Any) -> np.ndarray:
    """Return one finite number, or a flat sequence of them, as a 1D array."""
    check_length(name, values)
    problem = f"{name} must be a finite number or a sequence of them, got {values!r}."
    try:
        array = np.array(values, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        raise TypeError(problem) from None
    if array.ndim != 1 or not array.size or not np.isfinite(array).all():
        raise ValueError(problem)
    return array


def number_list(name: str, values: Any) -> list[float]:
    """Return the same as a list."""
    return numbers(name, values).tolist()


def table(name: str, value: Any) -> dict[str, Any]:
    """Return a copy of a mapping."""
    if not isinstance(value, Mapping):
        raise TypeError(f"{name} must be a table of names and values, got {value!r}.")
    return dict(value)


def flag(name: str, value: Any) -> bool:
    """Return a boolean as a Python bool."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, got {value!r}.")
    return bool(value)


def sign(name: str, value: Any) -> int:
    """Return -1, 0 or 1."""
    if isinstance(value, bool) or value not in (-1, 0, 1):
        raise ValueError(f"{name} must be 0, 1 or -1, got {value!r}.")
    return int(value)


def not_negative(name: str, value: Any) -> float:
    """Return a finite number that is at least 0."""
    if number(name, value) < 0:
        raise ValueError(f"{name} cannot be negative, got {value:g}.")
    return float(value)


def seed_of(rng: Any) -> int:
    """Return a seed for all of a call's draws; an integer is its own."""
    if isinstance(rng, Integral):
        return whole_number("rng", rng, minimum=0, maximum=math.inf)
    try:
        return int(np.random.default_rng(rng).integers(2**53))
    except (TypeError, ValueError):
        raise TypeError(
            f"rng must be None, an integer or a NumPy Generator, got {rng!r}."
        ) from None


def precision_of(dtype: Any) -> np.dtype:
    """Return float64 or float32."""
    try:
        if dtype is not None and np.dtype(dtype) in (np.float64, np.float32):
            return np.dtype(dtype)
    except TypeError:
        pass
    raise ValueError(f'dtype must be "float64" or "float32", got {dtype!r}.')


def refuse_unused(reason: str, **is_given: bool) -> None:
    """Raise if any of these arguments was given, since it would change nothing."""
    if names := [name for name, given in is_given.items() if given]:
        raise ValueError(f"{listing(names)} would have no effect: {reason}.")


def as_given(name: str, value: Any) -> Any:
    """Return a value that only the data can judge."""
    return value
