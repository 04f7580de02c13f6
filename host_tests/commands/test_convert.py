import pandas as pd

from host_tests.logs.samples import assert_same, pulses
from host_tools.cli import main


def test_convert_writes_what_it_read_under_the_flags(tmp_path, capsys):
    source, out = tmp_path / "export.txt", tmp_path / "log.csv"
    (pulses() * [1, -1000, 1, 1]).to_csv(source, sep=";", index=False, header=["t/s", "Load", "U/V", "T/°C"])
    flags = ["--column", "current=Load", "--current-unit", "mA", "--current-sign", "discharge"]
    assert main(["convert", str(source), "--out", str(out), *flags]) == 0
    assert_same(pd.read_csv(out), pulses().assign(log_format=1))
    assert "current from 'Load'" in capsys.readouterr().out


def test_convert_never_overwrites_its_input(tmp_path):
    source = tmp_path / "log.csv"
    source.write_text(content := pulses().to_csv())
    assert main(["convert", str(source), "--out", str(source)]) == 1
    assert source.read_text() == content
