"""A table as the CSV text that pandas would write, but made a column at a time for speed."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from uncervals._base.arrays import Floats

_ROWS_AT_ONCE = 65_536


def csv_blocks(table: pd.DataFrame) -> Iterator[str]:
    """Give the header, and then the rows in blocks. Every line ends in a line feed."""
    yield ",".join(_as_text(table.columns.to_series()).to_pylist()) + "\n"
    # Columns other than plain numbers become text before they are cut into blocks, because whether
    # dates show their hours depends on the whole column.
    texts = {
        name: _as_text(column) for name, column in table.items() if not _is_plain_number(column)
    }
    for start in range(0, len(table), _ROWS_AT_ONCE):
        at = slice(start, start + _ROWS_AT_ONCE)
        cells = [
            texts[name][at] if name in texts else _numbers(column.to_numpy()[at])
            for name, column in table.items()
        ]
        lines = pc.binary_join_element_wise(*cells, ",")
        (block,) = pc.binary_join(pa.ListArray.from_arrays([0, len(lines)], lines), "\n")
        yield block.as_py() + "\n"


def _is_plain_number(column: pd.Series) -> bool:
    return column.dtype in (np.float64, np.int64, np.bool_)


def _as_text(column: pd.Series) -> pa.Array:
    text = pa.array(np.where(column.isna(), "", column.astype(str).to_numpy(object)), pa.string())
    quoted = pc.binary_join_element_wise('"', pc.replace_substring(text, '"', '""'), '"', "")
    return pc.if_else(pc.match_substring_regex(text, '[,"\r\n]'), quoted, text)


def _numbers(values: Floats) -> pa.Array:
    if values.dtype == np.bool_:
        return pc.if_else(pa.array(values), "True", "False")
    if values.dtype == np.int64:
        return pa.array(values).cast(pa.string())
    # Arrow writes the same digits as Python, except for whole numbers and those that need an
    # exponent. Only the values that the two write alike are left to Arrow.
    alike = (np.abs(values) >= 1e-4) & (np.abs(values) < 1e9) & (values != np.floor(values))
    codes, bits = pd.factorize(values[~alike].view(np.int64))
    others = ["" if np.isnan(value) else repr(value) for value in bits.view(float).tolist()]
    text = pa.array(values, mask=~alike).cast(pa.string())
    return pc.replace_with_mask(text, pa.array(~alike), pa.array(others, pa.string()).take(codes))
