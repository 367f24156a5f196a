import shutil
from pathlib import Path

import pytest

import densemine
from tests.relations import frame_of
from tests.results.written import NEW, OLD


@pytest.fixture(scope="module")
def results(spark):
    with densemine.oa_biclusters(frame_of(spark, OLD)) as old, densemine.oa_biclusters(frame_of(spark, NEW)) as new:
        yield old, new


@pytest.fixture(scope="module")
def old_folder(results, tmp_path_factory):
    folder = tmp_path_factory.mktemp("old") / "out"
    results[0].write(folder)
    return folder


@pytest.fixture
def out(old_folder, tmp_path):
    return Path(shutil.copytree(old_folder, tmp_path / "out"))
