"""`width` on numbers that are held as text."""

import pandas as pd
import pytest

import densemine
from densemine import InputError
from densemine.miners.attributed_graphs.parameters import GamerParameters
from densemine.miners.attributed_graphs.text_numbers import with_numbers_parsed
from densemine.readers.in_memory.attributes import as_attributes

TEXT, NUMBERS = [" 0.5", "NA", "1e1"], [0.5, None, 10.0]
STRAY, WORDS = ["1", "2", "n.d."], ["red", "red", "blue"]


@pytest.mark.parametrize(
    ("columns", "width", "expected", "warning"),
    [
        ({"heat": TEXT, "colour": WORDS}, 1, NUMBERS, "compared as numbers within --width: heat"),
        ({"heat": ["0,5", None, "10"], "age": [1, 2, 3]}, {"heat": 1, "*": 2}, NUMBERS, ""),
        ({"heat": TEXT, "age": [1, 2, 3]}, {"age": 1, "*": 2}, NUMBERS, "compared as numbers within --width: heat"),
        ({"heat": TEXT, "age": [1, 2, 3]}, 1, TEXT, "numbers as text, whose values agree only when equal: heat"),
        ({"heat": TEXT, "age": [1, 2, 3]}, {"heat": 0, "*": 1}, TEXT, ""),
        ({"heat": STRAY}, 1, STRAY, "has 'n.d.' in the row that starts with 'c'"),
        ({"heat": WORDS}, 1, WORDS, "--width has no effect"),
        ({"heat": TEXT}, None, TEXT, ""),
    ],
)
def test_text_is_parsed_where_the_width_means_it(spark, caplog, columns, width, expected, warning):
    attributes = as_attributes(pd.DataFrame({"id": list("abc"), **columns}), spark)
    parsed = with_numbers_parsed(attributes, GamerParameters(width=width).width)
    assert [row["heat"] for row in sorted(parsed.collect())] == expected
    assert parsed.drop("heat").dtypes == attributes.drop("heat").dtypes
    assert warning in caplog.text if warning else not caplog.text


def test_a_miner_honours_the_width_and_names_a_word_among_the_numbers(spark):
    edges = pd.DataFrame(map(list, ["ab", "bc", "ac"]))
    options = {"width": {"heat": 0.3}, "min_size": 3, "min_dims": 1}
    with densemine.gamer(edges, pd.DataFrame({"id": list("abc"), "heat": ["0.4", "0.5", "0.7"]}), **options) as result:
        assert result.to_pandas()[["vertex", "dimension"]].values.tolist() == [[["a", "b", "c"], ["heat"]]]
    with pytest.raises(InputError, match=r"\"heat\" should hold numbers, but has 'n.d.'"):
        densemine.gamer(edges, pd.DataFrame({"id": list("abc"), "heat": STRAY}), **options)
