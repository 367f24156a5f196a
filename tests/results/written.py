"""The relations of the results that the fixtures in conftest.py write."""

from tests.relations import skewed

OLD, NEW = skewed(5, 2, 30, 10), skewed(6, 2, 300, 60)


def beside(out):
    return sorted(path.name for path in out.parent.iterdir() if path != out)
