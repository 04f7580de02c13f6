import pytest

from host_tools.logs import rows


@pytest.fixture(params=[rows.FIELDS_PER_CHUNK, 100], ids=["whole", "chunked"])
def any_chunk_size(request, monkeypatch):
    monkeypatch.setattr(rows, "FIELDS_PER_CHUNK", request.param)
