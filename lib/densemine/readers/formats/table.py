"""Tables of categories: each row is an object, and each of its cells gives it the attribute `column=value`."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from densemine.readers.columns import find_column, is_saved_index, key
from densemine.readers.condition import mentioned
from densemine.readers.contents import Contents, Format
from densemine.readers.files import InputFile, name_of
from densemine.readers.formats.grid import read_grid
from densemine.readers.lists import split_cells
from densemine.readers.missing import without_missing
from densemine.readers.remarks import notes_on_lists, warn_of_words
from densemine.readers.request import Request
from densemine.readers.text.survey import suspect_words


def read(files: Sequence[InputFile], request: Request) -> Contents:
    return pairs_of(name_of(files), read_grid(files, request), request)


def pairs_of(source: str, grid: Contents, request: Request) -> Contents:
    """Return the (object, attribute) pairs of `grid`, the cells of the input `source`."""
    reading, names = request.reading, grid.names
    table = without_missing(grid.rows, reading.missing)
    place = find_column(source, names, reading.id_column) if reading.id_column else None
    objects = pa.array(np.arange(1, len(table) + 1)).cast(pa.string()) if place is None else table.column(place)
    separators = {find_column(source, names, wanted): text for wanted, text in (reading.split or {}).items()}
    places = [index for index in range(len(names)) if index != place]
    if (numbers := [index for index in places if is_saved_index(names[index])]) and request.corrects("skips the index"):
        places = [index for index in places if index not in numbers]
        grid.notes.append(f'Left out the row numbers in "{names[numbers[0]]}".')
    if place in separators:
        request.warn("--split does not apply to the --id-column of a table, and is ignored.")
    rows, attributes = [np.zeros(0, np.int64)], [pa.array([], pa.string())]
    for index in places:
        cells, row_of_cell = table.column(index).combine_chunks(), np.arange(len(table))
        if index in separators:
            lists = split_cells(table.column(index), separators[index])
            items = without_missing(pa.table({"item": lists.values}), reading.missing)["item"]
            cells, row_of_cell = items.combine_chunks(), pc.list_parent_indices(lists).to_numpy()
        present = pc.indices_nonzero(pc.not_equal(cells, "?"))
        rows.append(row_of_cell[present.to_numpy()])
        attributes.append(pc.binary_join_element_wise(names[index], cells.take(present), "="))
    order = np.argsort(np.concatenate(rows), kind="stable")
    row_of_pair = np.concatenate(rows)[order]
    # --where refers to the file's own columns, so each pair carries those that the condition uses.
    carried = {names[index]: table.column(index).take(row_of_pair) for index in mentioned(reading.where, names)}
    taken = set(map(key, carried))
    modes = [f"{name}_" if name in taken else name for name in ("object", "attribute")]
    pairs = {modes[0]: objects.take(row_of_pair), modes[1]: pa.concat_arrays(attributes).take(order), **carried}
    contents = grid.reshaped(pa.table(pairs))
    contents.typed, contents.has_final_labels = False, True
    contents.notes += notes_on_lists(table, [names[index] for index in places[:64] if index not in separators])
    warn_of_words(source, {name: words - {"?"} for name, words in suspect_words(table).items()}, request)
    return contents


FORMAT = Format(read, ["header", "id_column"])
