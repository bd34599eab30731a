"""Objects that the package rdata misreads or stops at, in files that R wrote."""

import gzip

import numpy as np
import pytest


def test_a_descending_sequence(read, sample):
    assert read(sample("descending.rds"))[0].year.tolist() == [2020, 2019, 2018, 2017]


def test_a_raw_vector_beside_the_table(read, sample):
    raw = gzip.decompress(sample("with-bytes.rda"))
    assert read(raw)[1].upper.tolist() == [2, 3, 4]
    with pytest.raises(ValueError, match="damaged"):
        read(raw[:-6])


@pytest.mark.parametrize("name", ["workspace.rda", "workspace-as-text.rda"])
def test_a_workspace_with_objects_that_are_no_data(noted, sample, name):
    """It holds a package, the base namespace, compiled code, a wrapped list and raw vectors.

    In the table, `dose` is `as.character(c(5L, NA, 7L))` and `bytes` is `as.raw(1:3)`.
    """
    X, y, notes = noted(sample(name), missing="indicator")
    np.testing.assert_array_equal(X, [[5], [np.nan], [7]])
    assert y.upper.tolist() == [2, 3, 4]
    assert "'bytes' has R's type" in notes
