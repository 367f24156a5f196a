"""Write reference.md from the docstrings of the public names. A test checks that the page is up to date."""

import inspect
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import densemine

PAGE = Path(__file__).with_name("reference.md")
INTRODUCTION = """# API reference

This page is made from the docstrings, by `python docs/make_reference.py`. [Python](python.md) shows how the parts fit
together. In the examples, `spark` is a SparkSession and `folder` the path of an empty folder."""


def page() -> str:
    names = sorted(densemine.__all__, key=lambda name: (name[0].isupper(), name))
    index = textwrap.fill(", ".join(f"[`{name}`](#{name.lower()})" for name in names), 120)
    entries = [part for name in names for part in _entry(name, getattr(densemine, name), "##")]
    return "\n\n".join([INTRODUCTION, index, *entries]) + "\n"


def _entry(name: str, member: Any, heading: str) -> Iterator[str]:
    yield f"{heading} {name}"
    if inspect.isfunction(member) or member is densemine.OnlineClusters:
        yield _call(name, member)
    description, *sections = re.split(r"^(\w+):\n(?= )", inspect.getdoc(member) or "", flags=re.MULTILINE)
    yield description.strip()
    for title, text in zip(sections[::2], sections[1::2], strict=True):
        yield _section(title, textwrap.dedent(text).strip())
    if inspect.isclass(member) and not issubclass(member, Exception):
        for own_name, own in inspect.getmembers(member):
            if not own_name.startswith("_"):
                yield from _entry(f"{name}.{own_name}", own, heading + "#")


def _call(name: str, function: Any) -> str:
    signature = inspect.signature(function)
    parameters = [own.replace(annotation=own.empty) for own in signature.parameters.values() if own.name != "self"]
    call = f"{name}{inspect.Signature(parameters)}"
    return f"```text\n{textwrap.fill(call, 100, subsequent_indent='    ')}\n```"


def _section(title: str, text: str) -> str:
    if title == "Examples":
        return f"```pycon\n{text}\n```"
    if title in ("Args", "Attributes"):
        return re.sub(r"^([*\w]+):", r"- `\1`:", text.replace("\n    ", "\n  "), flags=re.MULTILINE)
    return f"**{title}:** " + text.replace("\n    ", "\n")


if __name__ == "__main__":
    PAGE.write_text(page())
