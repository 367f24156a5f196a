"""Parsing a command line into groups of declared options."""

import argparse
import difflib
from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any, NoReturn

from densemine.errors import InputError
from densemine.parameters.option import Parameters, flag_name, paths

Groups = Mapping[str, type[Parameters]]  # by their headings in --help

_MAIN_INPUTS = ("--input", "--edges", "--result")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message[0].upper()}{message[1:]}. `{self.prog} --help` lists the options.")


def parse_flags(name: str, description: str, groups: Groups, words: Sequence[str]) -> dict[type, Any]:
    """Parse `words`, the options of the job `name`, and return a checked instance of each of `groups`, by class.

    `--help` prints `description` and the options, and exits.
    """
    parser = _Parser(
        prog=f"densemine {name}",
        usage=f"densemine [spark-submit options] {name} [options]",
        description=description,
        allow_abbrev=False,
        formatter_class=lambda prog: argparse.RawDescriptionHelpFormatter(prog, max_help_position=30),
    )
    for heading, group in groups.items():
        section = parser.add_argument_group(heading)
        for declared in fields(group):
            section.add_argument(flag_name(declared.name), **_argument(declared.default, **declared.metadata))
    given, unknown = parser.parse_known_args(words)
    if unknown:
        known = [flag_name(declared.name) for group in groups.values() for declared in fields(group)]
        parser.error(_unknown(name, unknown[0].partition("=")[0], known))
    return {group: group(**_keywords_of(group, vars(given))) for group in groups.values()}


def _keywords_of(group: type[Parameters], given: Mapping[str, Any]) -> dict[str, Any]:
    return {declared.name: given[declared.name] for declared in fields(group) if declared.name in given}


def _argument(default: Any, check: Any, help: str, metavar: str | None, repeats: bool) -> dict[str, Any]:
    """Return the keywords of `add_argument` for a declared option."""
    shown = ",".join(map(str, default)) if isinstance(default, tuple) else default
    text = (help if default is None or default is False else f"{help} (default: {shown})").replace("%", "%%")
    if default is False:
        return {"action": "store_true", "default": argparse.SUPPRESS, "help": text}
    many = {"action": "extend", "nargs": "+"} if check is paths or repeats else {}
    return {"default": argparse.SUPPRESS, "help": text, "metavar": metavar, **many}


def _unknown(job: str, word: str, known: Sequence[str]) -> str:
    """Explain that `job` has no option `word`, and suggest one of the `known` flags."""
    if word.startswith(("--master", "--deploy-mode", "--conf", "--driver-", "--executor-", "--py-files", "--archives")):
        return f"{word} is Spark's option, and goes before the job's name"
    if not word.startswith("-"):
        return f"the word {word!r} belongs to no option; put one before it, such as {known[0]}"
    if word in _MAIN_INPUTS and known[0] in _MAIN_INPUTS:
        return f"the job {job} has no option {word}; it reads {known[0]}"
    close = difflib.get_close_matches(word, known, n=1)
    return f"the job {job} has no option {word}" + (f"; the nearest is {close[0]}" if close else "")
