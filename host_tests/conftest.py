import pytest

from host_tests.bench import Bench


@pytest.fixture
def new_bench(tmp_path_factory):
    """Makes a board with a blank flash, or with the files of an earlier one if given its `folder`."""

    def make(folder=None, **settings):
        folder = folder or tmp_path_factory.mktemp("flash")
        bench = Bench(folder, **settings)
        bench.folder = folder
        return bench

    return make
