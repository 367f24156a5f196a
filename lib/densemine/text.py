"""Making a label fit to be shown."""

import unicodedata


def printable(text: str) -> str:
    """Show control codes and direction overrides as escapes, so that a label cannot drive the terminal."""
    if text.isprintable():
        return text
    return "".join(
        ascii(sign)[1:-1] if unicodedata.category(sign) in ("Cc", "Cf", "Cs", "Zl", "Zp") else sign for sign in text
    )


def shortened(text: str, longest: int, mark: str = "…") -> str:
    """Cut `text` to `longest` characters, of which the last are then `mark`."""
    return text if len(text) <= longest else text[: longest - len(mark)] + mark
