"""What `densemine.spark.rounds` needs from a search that can be paused, split and merged."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Protocol

import pyarrow as pa

WorkItem = Any  # a paused search, a part of one, or the partial result of a part


class Budget(NamedTuple):
    """Limits on one step: its time, and how much an item may grow. Even a budget of zero makes some progress."""

    seconds: float
    bytes: int
    floor: float = -math.inf  # the lowest of the `top` best scores so far; rows below it are not wanted
    seconds_to_stop: float = 2.0  # beside `seconds`, for a merge step that ends its search early


class MessageKinds(NamedTuple):
    """The message types of a search, from which the schema of its shuffles and scratch files follows."""

    item: type
    found: type
    unfinished: type


class MergeResult(NamedTuple):
    """What a merge step returns for one search."""

    counts: Counter[str]  # the progress since the start; the driver sums it over all searches
    found: Sequence[Any]  # messages of a few megabytes with final rows, each of which is output only once
    active: Sequence[WorkItem] = ()  # each gets a task in the next round; if there are none, the search is over
    waiting: Sequence[WorkItem] = ()  # passed unchanged to the next merge step
    unfinished: Sequence[Any] = ()  # small messages about the work that an ended search left undone
    scores: Mapping[float, int] = {}  # with `top`: how many of its best final rows have each, on any rising scale
    bound: float = -math.inf  # on that scale, the highest score that the work not yet done could give


class SplittableSearch(Protocol):
    """A search algorithm with its parameters. Every task gets a copy."""

    @property
    def schema(self) -> pa.Schema:
        """The schema of the rows found."""

    @property
    def top(self) -> int | None:
        """How many of the best rows of all searches are wanted, or None for all."""

    @property
    def kinds(self) -> MessageKinds:
        """The types of the messages that `to_message` and `merge` return."""

    def advance(self, item: WorkItem, budget: Budget) -> WorkItem:
        """Work on `item` until `budget` is used up, and return what the merge step needs of it."""

    def merge(self, items: list[WorkItem], max_items: int, budget: Budget, last: bool) -> MergeResult:
        """Merge the `items` of one search, and split the rest of its work into at most `max_items` active items.

        The items come in no particular order. The step may search too, within `budget`. If it is the `last` one, it
        must return no active items.
        """

    def to_message(self, item: WorkItem) -> Any:
        """Return `item` as a message, without what is cheap to compute again."""

    def from_message(self, message: Any) -> WorkItem:
        """Rebuild the work item of `message`."""

    def record_batch(self, found: Any) -> pa.RecordBatch:
        """Return the rows of the message `found`."""

    def describe(self, unfinished: Any) -> list[dict[str, Any]]:
        """Return the entries of the message `unfinished`, for the run's summary."""

    def progress(self, counts: Counter[str], bound: float, of_top: int) -> str:
        """Format the summed `counts` of all searches, their highest `bound`, and how many `of_top` are proved."""

    def warning(self, counts: Counter[str]) -> str | None:
        """Return what the user should know at once, given the summed `counts`. It is said once."""
