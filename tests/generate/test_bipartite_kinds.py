import numpy as np
import pytest

from densemine.errors import InputError
from densemine.generate import planted_bicliques, random_bipartite


def cells(generated):
    table = generated.tables["pairs"]
    pairs = set(zip(*table.to_pydict().values(), strict=True))
    assert len(pairs) == table.num_rows
    return pairs


def test_every_pair_of_a_random_graph_is_drawn_with_its_probability():
    size, counts = random_bipartite.RandomBipartite(rows=3, columns=4, probability=0.6), np.zeros((3, 4))
    for seed in range(500):
        for pair in cells(random_bipartite.generate(size, np.random.default_rng(seed))):
            counts[pair] += 1
    assert counts == pytest.approx(np.full((3, 4), 300), abs=45)


def test_a_sparse_random_graph_takes_no_time_for_its_empty_cells():
    size = random_bipartite.RandomBipartite(rows=10**6, columns=10**6, probability=1e-8)
    assert len(cells(random_bipartite.generate(size, np.random.default_rng(0)))) == pytest.approx(10**4, rel=0.05)


@pytest.mark.parametrize("noise", [0, 0.05])
def test_noise_flips_cells_inside_and_outside_the_planted_bicliques(noise):
    size = planted_bicliques.PlantedBicliques(points=2000, noise=noise)
    generated = planted_bicliques.generate(size, np.random.default_rng(0))
    planted = {(point, term) for points, terms in generated.truth.clusters for point in points for term in terms}
    assert len(planted) == 10 * 100 * 12
    assert len(planted - cells(generated)) == pytest.approx(noise * len(planted), rel=0.15)
    assert len(cells(generated) - planted) == pytest.approx(noise * (2000 * 150 - len(planted)), rel=0.05)


def test_impossible_sizes_are_refused():
    with pytest.raises(InputError, match="--clusters × --terms"):
        planted_bicliques.PlantedBicliques(attributes=100)
    with pytest.raises(InputError, match="too large to generate"):
        random_bipartite.generate(random_bipartite.RandomBipartite(rows=10**6, columns=10**6), np.random.default_rng(0))
