"""The option `--where`: finding the columns that a condition uses, and keeping the rows that meet it."""

from __future__ import annotations

import logging
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from densemine.errors import InputError
from densemine.readers.columns import key, listed, quoted
from densemine.spark.failures import unreadable_file

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

_TOKEN = re.compile(r"""'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+"|`((?:[^`]|``)*+)`|(?<![\w.])([^\W\d][\w.]*+)(?!\s*\()""")
_BEFORE_TEXT = re.compile(r"""\s*(?:==?|!=|<>|<=>|(?:not\s+)?(?:in\s*\(|[ri]?like|regexp))\s*['"]""", re.IGNORECASE)


def _name(token: re.Match[str]) -> str:
    return key((token[1] or token[2] or "").replace("``", "`"))


def words_of(condition: str | None) -> list[str]:
    """Return each identifier in `condition` that could name a column, in the form of `columns.key`."""
    return [name for token in _TOKEN.finditer(condition or "") if (name := _name(token))]


def mentioned(condition: str | None, names: Sequence[str]) -> list[int]:
    """Return the indices of those column `names` that `condition` uses."""
    words = set(words_of(condition))
    return [index for index, name in enumerate(names) if key(name) in words]


def is_matched_as_text(condition: str, name: str) -> bool:
    """Tell whether `condition` compares the column `name` with a string, as in `id = '007'` or `id like '00%'`.

    Such a column must stay text, even if it holds only digits.
    """
    return any(
        _name(token) == key(name) and _BEFORE_TEXT.match(condition, token.end()) for token in _TOKEN.finditer(condition)
    )


def keep_rows(
    source: str, rows: DataFrame, condition: str, names: Sequence[str], is_grid: bool
) -> tuple[DataFrame, int]:
    """Return the `rows` that meet `condition`, and the number of those that do not.

    `names` are the file's columns, and `source` names the file in messages. If it `is_grid`, it could also be read
    as a cross-table.
    """
    from pyspark.sql import functions as F

    exact = {key(name): name for name in names}

    def with_exact_name(token: re.Match[str]) -> str:
        name = exact.get(_name(token))
        if name is None or not _name(token) or (token[2] and "." not in name and name == name.strip()):
            return token[0]
        return quoted(name)

    with _explained(source, condition, names, is_grid):
        is_met = F.expr(_TOKEN.sub(with_exact_name, condition))
        kept = rows.where(is_met)
        total, count = rows.select(is_met.alias("met")).agg(F.count("*"), F.count_if("met")).collect()[0]
    if not count:
        raise InputError(f"None of the {total:,} rows of {source} meets --where {condition!r}. Relax the condition.")
    return kept, total - count


@contextmanager
def _explained(source: str, condition: str, names: Sequence[str], is_grid: bool) -> Iterator[None]:
    """Turn Spark's errors about a faulty `condition` into an `InputError`."""
    from pyspark.errors import AnalysisException, PySparkException

    log = logging.getLogger("SQLQueryContextLogger")  # it would print Java's stack trace beside our message
    was_disabled, log.disabled = log.disabled, True
    try:
        yield
    except Exception as error:
        if unreadable := unreadable_file(error):
            raise unreadable from None
        state = error.getSqlState() if isinstance(error, PySparkException) else None
        if not isinstance(error, AnalysisException) and not (state or "").startswith(("22", "42")):  # bad data or SQL
            raise
        cause = re.sub(
            r"^\[[\w.]+\] | (Did you mean|SQLSTATE|Correct the value).*", "", str(error).strip().splitlines()[0]
        )
        lacks_value = "value" in words_of(condition) and "value" not in map(key, names)
        hint = " To test the cells of a matrix, give --format cross-table." if lacks_value and is_grid else ""
        raise InputError(
            f"--where {condition!r} does not work on {source}: {cause} Its columns are: {listed(names)}.{hint}"
        ) from None
    finally:
        log.disabled = was_disabled
