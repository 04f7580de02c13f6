import pytest

from host_tools.errors import CellwiseError
from host_tools.runtimes import RUNTIMES, run_script


@pytest.fixture
def script(tmp_path):
    def write(source):
        (tmp_path / "script.py").write_text(source)
        return tmp_path / "script.py"

    return write


@pytest.mark.parametrize("runtime", RUNTIMES)
def test_a_script_has_its_arguments_the_firmware_and_its_chunks_run(runtime, script):
    source = "import sys, firmware\ndef chunks():\n    yield\n    print(sys.implementation.name, sys.argv[1])"
    assert run_script(runtime, script(source), "a b") == "micropython a b\n"


@pytest.mark.parametrize("runtime", RUNTIMES)
def test_an_exception_is_one_line_with_its_place(runtime, script):
    with pytest.raises(CellwiseError, match=r"ValueError: no good.*script\.py.*line 2"):
        run_script(runtime, script("\nraise ValueError('no good')"))


def test_the_ulab_runtime_has_ulab(script):
    assert run_script("ulab", script("from ulab import numpy\nprint(numpy.sum(numpy.ones(3)))")) == "3.0\n"


def test_offline_the_ulab_runtime_says_what_it_needs_and_caches_nothing(script, tmp_path, monkeypatch):
    monkeypatch.delenv("MICROPYTHON", raising=False)
    monkeypatch.setenv("CELLWISE_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("npm_config_offline", "true")
    monkeypatch.setenv("npm_config_cache", str(tmp_path / "npm"))
    with pytest.raises(CellwiseError, match=r"could not fetch.*check the network"):
        run_script("ulab", script(""))
    assert not list((tmp_path / "cache").iterdir())


def test_a_wrong_micropython_variable_is_named(script, monkeypatch):
    monkeypatch.setenv("MICROPYTHON", "no-such-program")
    with pytest.raises(CellwiseError, match="MICROPYTHON is 'no-such-program'"):
        run_script("micropython", script(""))
