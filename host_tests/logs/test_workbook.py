import io
import zipfile
from datetime import datetime, timedelta

import openpyxl
import pytest

from host_tests.logs.samples import assert_same, pulses, read_saved
from host_tools.errors import CellwiseError
from host_tools.logs import workbook

LOG = pulses()


def xlsx(stray=None, **sheets):
    book = openpyxl.Workbook()
    book.active["B2"] = "Test report"
    for name, frame in sheets.items():
        sheet = book.create_sheet(name)
        for row in (list(frame), *frame.itertuples(index=False)):
            sheet.append(list(row))
    if stray:
        book.active[stray] = "x"
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def test_a_table_continued_on_a_second_sheet_is_joined_without_the_statistics(tmp_path):
    content = xlsx(Channel_1=LOG[:80], Channel_2=LOG[80:], Statistics=LOG[::40].assign(Cycle=1))
    assert_same(read_saved(tmp_path, content), LOG)


def test_two_tests_in_one_workbook_need_the_sheet_flag(tmp_path):
    content = xlsx(First=LOG, Second=LOG[:50])
    with pytest.raises(CellwiseError, match=r"'Second'.*--sheet"):
        read_saved(tmp_path, content)
    assert_same(read_saved(tmp_path, content, sheet="Second"), LOG[:50])
    with pytest.raises(CellwiseError, match=r"no sheet 'Third' among .*'First'"):
        read_saved(tmp_path, content, sheet="Third")


@pytest.mark.parametrize(
    ("start", "first_s"), [(datetime(2024, 3, 4, 23, 59), 0), (timedelta(hours=30), 108000)]
)
def test_cells_of_dates_and_durations_are_read(start, first_s, tmp_path):
    times = [start + timedelta(seconds=time_s) for time_s in LOG.time_s]
    log = read_saved(tmp_path, xlsx(Data=LOG.assign(time_s=times)))
    assert log.time_s.tolist() == pytest.approx(LOG.time_s + first_s, abs=1e-3)


def test_a_stray_cell_far_out_is_refused_before_it_fills_the_memory(tmp_path):
    with pytest.raises(CellwiseError, match="cells, the limit"):
        read_saved(tmp_path, xlsx(stray="AZ1000000", Data=LOG))


def test_a_workbook_that_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch):
    content = xlsx(Data=LOG)
    monkeypatch.setattr(workbook, "MAX_UNPACKED_BYTES", len(content))
    with pytest.raises(CellwiseError, match="unpacks to over"):
        read_saved(tmp_path, content)


def test_what_is_no_workbook_is_named(tmp_path):
    with pytest.raises(CellwiseError, match="damaged"):
        read_saved(tmp_path, xlsx(Data=LOG)[:3000])
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("log.csv", LOG.to_csv())
    with pytest.raises(CellwiseError, match="unpack it"):
        read_saved(tmp_path, content.getvalue())
