"""Parsing XML as a stream of elements, without expanding entities."""

import io
import re
from collections.abc import Iterator
from typing import Any

from densemine.errors import InputError, damaged
from densemine.readers.text.encoding import Encoding, decode_text

_DECLARED = re.compile(rb"""<\?xml[^>]*encoding=["']([A-Za-z][\w.-]*)""")


def decode_xml(name: str, data: bytes, given: str | None) -> tuple[str, Encoding]:
    """Decode the XML file `name`, in the encoding that is `given`, or else declared, or else detected."""
    text, encoding = decode_text(name, data, given or _declared_encoding(data))
    return text.lstrip(), encoding


def _declared_encoding(data: bytes) -> str | None:
    """Return the encoding that the XML declaration in `data` names, or None to have it detected.

    A declaration of UTF-8 or UTF-16 is ignored, since a file that was saved again often keeps its old declaration.
    """
    try:
        declared = found[1].decode() if (found := _DECLARED.match(data)) else "utf-8"
        return None if declared.lower().startswith("utf") or "<".encode(declared) != b"<" else declared
    except (LookupError, ValueError):
        return None


def tag_of(element: Any) -> str:
    """Return the tag of `element` without its namespace."""
    return str(element.tag.rpartition("}")[2])


def events(name: str, text: str) -> Iterator[tuple[str, str, Any]]:
    """Yield (event, tag, element) for the "start" and the "end" of each element in `text`, from the file `name`."""
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import ParseError, iterparse

    try:
        for event, element in iterparse(io.StringIO(text), ("start", "end")):
            yield event, element.tag.rpartition("}")[2], element
    except DefusedXmlException:
        raise InputError(f"{name} declares XML entities, which are not expanded. Write their text in place.") from None
    except ParseError as error:
        raise damaged(name, f"as XML: {error}") from None
