"""Declaring an option as a field of a frozen dataclass, from which its flag, its help and its check are derived."""

import math
import operator
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields
from fractions import Fraction
from typing import Any

from densemine.errors import InputError

# A check takes a flag's text or a keyword's value and returns it in normal form. It must accept its own output.
# It raises ValueError with a description of the valid values: "a number from 0 to 1".
Check = Callable[[Any], Any]
Number = float | str | Fraction
Sizes = int | str | Sequence[int | str]


def option(default: Any, check: Check, help: str, metavar: str | None = None, repeats: bool = False) -> Any:
    """Declare an option as a dataclass field, with the `check` for its value and its `help` and `metavar` for --help.

    A `default` of False makes a flag without a value. A `default` of None means "not given", and None is not checked.
    If the flag `repeats`, the check gets the list of its values.
    """
    return field(default=default, metadata={"check": check, "help": help, "metavar": metavar, "repeats": repeats})


def flag_name(keyword: str) -> str:
    return "--" + keyword.replace("_", "-")


@dataclass(frozen=True)
class Parameters:
    """A group of options. Creating one checks and normalises every value.

    A subclass extends `__post_init__` with the checks that involve several options.
    """

    def __post_init__(self) -> None:
        for declared in fields(self):
            value = getattr(self, declared.name)
            if value is None and declared.default is None:
                continue
            try:
                object.__setattr__(self, declared.name, declared.metadata["check"](value))
            except InputError:
                raise
            except ValueError as error:
                raise InputError(f"{flag_name(declared.name)} must be {error}, not {value!r}.") from None

    def keywords(self) -> dict[str, Any]:
        """Return the values as keyword arguments for the job's function."""
        return {declared.name: getattr(self, declared.name) for declared in fields(self)}

    def recorded(self) -> dict[str, Any]:
        """Return the values as JSON for run.json. Passing them to the constructor gives an equal group."""
        return {name: _as_json(value) for name, value in self.keywords().items()}


def _as_json(value: Any) -> Any:
    if isinstance(value, Fraction):
        return float(value) if Fraction(str(float(value))) == value else str(value)
    if isinstance(value, dict):
        return {name: _as_json(item) for name, item in value.items()}
    if isinstance(value, tuple | list):
        return [_as_json(item) for item in value]
    return value


def exact(value: Any) -> Fraction:
    """Parse `value` as the fraction that was typed: 0.6 is 3/5, not the nearest double, and "2/3" is two thirds."""
    try:
        if math.isfinite(float(str(value).partition("/")[0])):
            return Fraction(str(value))
    except (ValueError, ZeroDivisionError):
        pass
    raise ValueError("a number")


def fraction(*, zero: bool = True, one: bool = True) -> Check:
    """Return a check for an exact number from 0 to 1. `zero` and `one` say whether those ends are allowed."""

    def check(value: Any) -> Fraction:
        number = exact(value)
        if not 0 <= number <= 1 or (number == 0 and not zero) or (number == 1 and not one):
            raise ValueError(f"{'at least' if zero else 'above'} 0 and {'at most' if one else 'below'} 1")
        return number

    return check


def integer(least: int) -> Check:
    """Return a check for an integer of `least` or more."""

    def check(value: Any) -> int:
        try:
            number = int(value) if isinstance(value, str) else operator.index(value)
        except (TypeError, ValueError):
            number = least - 1
        if not least <= number < 2**63 or isinstance(value, bool):
            raise ValueError(f"an integer of {least} or more")
        return number

    return check


def seconds(value: Any) -> float:
    if exact(value) <= 0:
        raise ValueError("a positive number of seconds")
    return float(exact(value))


def switch(value: Any) -> bool:
    if value not in (True, False):
        raise ValueError("True or False")
    return bool(value)


def one_of(*choices: str) -> Check:
    def check(value: Any) -> str:
        if value not in choices:
            raise ValueError(f"one of {', '.join(choices)}")
        return str(value)

    return check


def sizes(value: Any) -> tuple[int | str, ...]:
    """Check one size for all modes, or one per mode: each a count (3) or a percentage of the mode's members ("5%")."""
    parts = value if isinstance(value, tuple | list) else str(value).split(",")
    try:
        return tuple(_size(str(part).strip()) for part in parts or [""])
    except ValueError:
        raise ValueError("an integer of 1 or more, a percentage such as 5%, or one per mode (3,2)") from None


def _size(text: str) -> int | str:
    if not text.endswith("%"):
        return integer(1)(text)
    fraction(zero=False)(exact(text[:-1]) / 100)
    return text


def sizes_by_mode(min_size: Sequence[int | str], modes: Sequence[str]) -> Sequence[int | str]:
    """Return one entry of the checked `min_size` for each of `modes`. A single entry applies to all."""
    if len(min_size) not in (1, len(modes)):
        raise InputError(
            f"--min-size has {len(min_size)} values for {len(modes)} modes ({', '.join(modes)}). "
            "Give one value for all, or one per mode."
        )
    return list(min_size) * (len(modes) // len(min_size))


def least_sizes(min_size: Sequence[int | str], modes: Sequence[str], members: Sequence[int]) -> list[int]:
    """Return `min_size` as a count for each of `modes`. A percentage is of that mode's `members`, rounded up."""
    return [
        size if isinstance(size, int) else math.ceil(exact(size[:-1]) / 100 * count)
        for size, count in zip(sizes_by_mode(min_size, modes), members, strict=True)
    ]


def path(value: Any) -> str:
    if not isinstance(value, str | os.PathLike) or not os.fspath(value):
        raise ValueError("a path")
    return os.fspath(value)


def paths(value: Any) -> tuple[str, ...]:
    """Check one path or several. The flag of an option with this check accepts several words."""
    return tuple(map(path, value if isinstance(value, list | tuple) else [value]))
