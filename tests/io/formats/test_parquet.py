"""What is particular to Parquet files."""

import datetime
import io

import pyarrow as pa
import pyarrow.parquet
import pytest

from uncervals.io._formats.frames import read_parquet


@pytest.mark.parametrize("store_schema", [False, True])
def test_int96_times_keep_their_year(store_schema):
    times = [datetime.datetime(year, 12, 31, 23, 59, 59) for year in (1, 1600, 2020, 2300, 9999)]
    pyarrow.parquet.write_table(
        pa.table({"t": times}),
        buffer := io.BytesIO(),
        use_deprecated_int96_timestamps=True,
        store_schema=store_schema,
    )
    cells = read_parquet(buffer.getvalue(), "times")
    assert cells.columns[0].to_pylist() == [str(time) for time in times]
