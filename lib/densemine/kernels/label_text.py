"""The text that Spark casts a value to, which is its label, computed without Spark."""

import math
from datetime import UTC, datetime
from decimal import Decimal

import numpy as np

from densemine.errors import InputError


def label_text(value: object) -> str:
    """Return the label of `value`. A time with a zone is given in UTC, as by the jobs' sessions."""
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, float | np.floating):
        return _float_text(value)
    if isinstance(value, np.datetime64):
        return label_text((value if value.dtype == "M8[D]" else value.astype("M8[us]")).item())
    if isinstance(value, datetime):
        moment = value.astimezone(UTC).replace(tzinfo=None) if value.tzinfo else value
        seconds, _, fraction = moment.isoformat(" ").partition(".")
        return f"{seconds}.{fraction.rstrip('0')}".rstrip(".")
    if isinstance(value, Decimal):
        return f"{value:f}"
    if isinstance(value, bytes | bytearray):
        try:
            return value.decode()
        except UnicodeDecodeError:
            raise InputError(f"The label {bytes(value[:20])!r} is not valid UTF-8. Decode it to text.") from None
    return str(value)


def _float_text(number: float | np.floating) -> str:
    """Format `number` as Java does: with its shortest digits, and an exponent outside of 10^-3 to 10^7."""
    if not math.isfinite(number):
        return "NaN" if math.isnan(number) else "Infinity" if number > 0 else "-Infinity"
    if number == 0 or 1e-3 <= abs(float(number)) < 1e7:
        return np.format_float_positional(number, trim="0")
    digits, _, exponent = np.format_float_scientific(number, trim="0").partition("e")
    return f"{digits}E{int(exponent)}"
