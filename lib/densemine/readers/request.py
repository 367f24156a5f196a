"""What a format's reader needs to know besides the files: the options, and what the input is read for."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from densemine.parameters.reading import Reading
from densemine.readers.columns import key
from densemine.readers.condition import words_of
from densemine.readers.files import MIB

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

# The version of the rules by which files are read, which run.json records. Results without it were read by version 1.
RULES = 2


def rules_of(description: Mapping[str, Any]) -> int:
    """Return the version of the rules for the input that run.json has this `description` of."""
    return min(RULES, int(description.get("rules", 1))) if "read_as" in description else RULES


@dataclass(frozen=True)
class Request:
    """One attempt to read an input. Copies made with `dataclasses.replace` share its `warnings`."""

    spark: SparkSession | None  # if None, only the first rows of a large input are read
    reading: Reading
    named: Sequence[str] = ()  # column names in the options; a first row that has one is a header
    attributes: bool = False  # the input is an attribute table, not a relation
    weighted: bool = False  # the job uses weights, so a cross-table may hold any numbers
    one_mode: str | None = None  # if both columns name the same vertices: "reflexive" or "irreflexive"
    sample_only: bool = False  # do not scan a large input
    rules: int = RULES  # lower if the input must agree with a result of an earlier release
    earlier: Mapping[str, str] = field(default_factory=dict)  # what was decided for the input that this one joins
    warnings: list[str] = field(default_factory=list)

    @property
    def driver_bytes(self) -> int:
        """The size up to which an input is parsed on the driver.

        With a session, that is what parses faster than a task starts. Without one, it is what parses faster than Spark
        starts.
        """
        return MIB if self.spark or self.sample_only else 64 * MIB

    @property
    def used_names(self) -> set[str]:
        """All that the options may use as the name of a column, in the form of `columns.key`."""
        return {*map(key, self.named), *words_of(self.reading.where)}

    def warn(self, warning: str) -> None:
        if warning not in self.warnings:
            self.warnings.append(warning)

    def corrects(self, better: str) -> bool:
        """Tell whether to depart from what the first rules made of this input, so that it `better`: "skips NaN".

        If not, the user is warned. Tuples that were read in two ways must not meet in one result.
        """
        if self.rules < RULES:
            self.warn(f"This input is read as the result's earlier input was. A run into a new folder {better}.")
        return self.rules == RULES
