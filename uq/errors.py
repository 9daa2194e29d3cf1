"""The errors and warnings that the package raises on purpose."""

import difflib
from collections.abc import Iterable

_MOST_LISTED = 30


class InputError(ValueError):
    """Bad input. The message names the value, the place and the fix."""


class UqWarning(UserWarning):
    """Base of every warning from this package."""


class AccuracyWarning(UqWarning):
    """A number may miss its stated accuracy. The message says why."""


class DataWarning(UqWarning):
    """The input was accepted, but may not mean what was intended."""


def suggest(given: object, choices: Iterable[str]) -> str:
    """The sentence that follows an unknown name: the nearest choice, then all of them."""
    by_folded = {choice.casefold(): choice for choice in choices}
    nearest = difflib.get_close_matches(str(given).casefold(), by_folded, n=1)
    hint = f"Did you mean {by_folded[nearest[0]]!r}? " if nearest else ""
    names = list(by_folded.values())
    more = f" and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else ""
    return f"{hint}Choose from: {', '.join(names[:_MOST_LISTED])}{more}."


def require_choice(name: str, given: object, choices: Iterable[str]) -> None:
    """Refuse a value of the option `name` that is not among `choices`."""
    known = list(choices)
    if given not in known:
        raise InputError(f"{name} is {given!r}, which is not known. {suggest(given, known)}")
