"""Defaults that show their usual value, and yet can be told from that value given by the user.

A preset or the data may overrule a default, but never what the user stated.
"""

from typing import TypeVar, cast

T = TypeVar("T")


class _Word(str):
    pass


class _Number(float):
    pass


def usually(value: T) -> T:
    """A word or a number, marked as a default."""
    return cast(T, _Word(value) if isinstance(value, str) else _Number(cast(float, value)))


def is_stated(value: object) -> bool:
    """Whether an argument is the user's own: neither None nor a default from `usually`."""
    return value is not None and not isinstance(value, _Word | _Number)
