"""What is particular to Parquet files."""

import datetime
import io
import struct

import pyarrow as pa
import pyarrow.parquet
import pytest

from uncervals.io._formats.frames import read_parquet


def int96(time):
    """Give a time's bytes: the nanoseconds since midnight, and the Julian day."""
    return struct.pack("<qi", 3600 * 10**9 * time.hour, time.toordinal() + 1_721_425)


@pytest.mark.parametrize("store_schema", [False, True])
@pytest.mark.parametrize("year", [1, 1600, 2020, 9999])
def test_int96_times_keep_their_year(year, store_schema):
    # Older versions of Arrow also write distant times wrongly, so a near one is replaced.
    near, time = datetime.datetime(2000, 1, 1), datetime.datetime(year, 12, 31, 23)
    options = {"use_deprecated_int96_timestamps": True, "store_schema": store_schema}
    buffer = io.BytesIO()
    pyarrow.parquet.write_table(pa.table({"t": [near]}), buffer, compression="none", **options)
    cells = read_parquet(buffer.getvalue().replace(int96(near), int96(time)), "times")
    assert cells.columns[0].to_pylist() == [str(time)]
