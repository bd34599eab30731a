"""`read_table` and `screenings`: a user's table as covariates and an outcome."""

from typing import Any

import numpy as np
import pandas as pd

from uncervals._base import limits
from uncervals._base.arrays import check_length
from uncervals._data.covariates import as_frame
from uncervals.io._formats.source import is_file
from uncervals.io._layout import python_layout
from uncervals.io._reading.frames import read_frame
from uncervals.io._reading.study import read_study
from uncervals.io._shapes.choice import choose_shape
from uncervals.outcome import Intervals


def read_table(
    source: Any, lower: str | None = None, upper: str | None = None, **options: Any
) -> tuple[pd.DataFrame, Any]:
    """Read a table as covariates `X` and an outcome `y`.

    A file may be CSV, TSV, xlsx or Parquet, or one of Stata, SAS, SPSS or R, and may be compressed.
    A frame is read as the same table in a file would be, and `X` keeps its types and its index.

    Parameters
    ----------
    source : frame, path, open file, or "-" for standard input
        A frame may be pandas', polars' or Arrow's.
    lower, upper : str
        The columns of each interval's ends: "lower" and "upper" unless another shape is named.

    Other Parameters
    ----------------
    time, event : str
        An exact time, and whether it is the event or a censoring.
    censoring : {"right", "left"}
        With "left", a row that isn't an event lies below its time, as under a detection limit.
    code : str
        The column that says how to read `lower` and `upper`: R's codes, or their words.
    range : str
        One column of text such as `2`, `<=0.5`, `10-20` or `75000+`.
    inspection, status : str
        One inspection time, and whether the event had happened by then.
    visit, status, id : str
        One row per visit: its time, its result and its subject.
    positive : str or list
        The values of `event` or `status` that mean an event, where that isn't 1 or yes.
    entry : str
        The column of delayed entry times.
    cutoff : str
        The column of times by which an event had to come for its row to be in the table.
    origin, unit, date_format : str
        For times given as dates: the column of dates that time starts from, the unit (hours,
        days, weeks, months or years), and a `strptime` format where the dates are ambiguous.
    id : str
        The column that labels the rows, and becomes the index of `X`.
    covariates : list of str
        By default the other columns, less those that look like an id or like the outcome.
    categorical : list of str
        Columns to read as categories although they hold numbers.
    drop_missing : bool
        Drop rows with a missing covariate, and say how many. Otherwise they are an error.
    missing : {"error", "indicator"}
        With "indicator", missing covariates stay missing, for `Uncervals(missing="indicator")`.
    encoding, delimiter, decimal, sheet : str
        How to read the file. Each is detected if it isn't given.
    time_zone : str
        The zone of plain dates, such as "Europe/Berlin". Zoned times beside them are read in it.
    coding : dict or str
        What the values of `code` mean, where they aren't R's: "0=exact,1=right,2=interval", say.
    n_positive, n_tested : str
        With `inspection`, a survey: how many had had the event, and out of how many. `X` and `y`
        then have a row for each subject, under the index of the table's row that counts them.
    cause, censored : str
        The column of each event's kind, and its label for no event where that isn't blank or 0.
        It goes with two ends, or with `time` or `inspection` alone. `y` is then `Causes`.
        With `visit` or `inspection`, and `positive`, `censored` names the negative results. Any
        other value is then no result.
    end, died : str
        The time of death or of the last news, and whether it is a death. The other columns are
        then the illness's, and `y` is `IllnessDeath`. With `status` beside two ends, a row whose
        status is negative has no upper end.
    dead : str or list
        With one row per visit, the `status` that marks a death. `y` is then `IllnessDeath`.
    origin_until, growth : str, float
        The origin lies between `origin` and this column, and the event in `lower` and `upper`, or
        at `time`. `y` is then `Delays`, with `growth` per `unit`. `cutoff` may be one value.
    sensitivity, specificity : float or str
        With `visit` or `inspection`: the tests may err, as for `screenings`.
    any_sign : bool
        The outcome is a quantity that may be negative, and `y` is `Brackets`. A missing lower end
        is then −inf, and 0 is a value like any other. It goes with two ends, `range`, `time` or
        `inspection`, and not with dates, visits, `entry`, `cutoff` or other kinds of event.
    """
    table = read_study(source, python_layout("read_table", lower=lower, upper=upper, **options))
    assert table.y is not None
    if table.weight is None:
        return table.X, table.y
    if table.weight.sum() > limits.COUNTED_ROWS:
        raise ValueError(
            f"The counts stand for {table.weight.sum():,.0f} subjects, and the limit is "
            f"{limits.COUNTED_ROWS:,}. Check that they are numbers of subjects."
        )
    subjects = np.repeat(np.arange(len(table.y)), table.weight.astype(int))
    return table.X.iloc[subjects], table.y[subjects]


def screenings(
    tests: Any,
    id: str | None = None,
    visit: str | None = None,
    status: str | None = None,
    sensitivity: Any = 1.0,
    specificity: Any = 1.0,
    **options: Any,
) -> tuple[pd.DataFrame, Intervals]:
    """Turn tests that may err into a row for each subject, whose outcome is the true onset.

    The condition lasts once it has begun, and a subject's tests err independently. A warning says
    if the results contradict the stated accuracy.

    Parameters
    ----------
    tests : DataFrame, path or open file
        One row per test, in any order. A test without a status is left out.
    id, visit, status : str
        The columns of the subject, the test's time or date, and its result. Without `id`, each
        row is a subject, as in a serosurvey.
    sensitivity, specificity : float or str
        The chance that a test is positive after the onset, and negative before it. Give one
        number for all tests, or a column with a value for each test.
    **options
        Those of `read_table`, such as `covariates`, `positive`, `entry`, `origin` and `unit`.

    Returns
    -------
    X : DataFrame
        Each subject's first recorded values, indexed by `id`. Pop any weights, groups or clusters.
    y : outcome
        To pass to `fit` as it is: its two ends only span what the results say.

    Examples
    --------
    >>> tests = pd.DataFrame({"who": list("aabb"), "t": [1, 2, 1, 2], "ill": [0, 1, 0, 0]})
    >>> screenings(tests, id="who", visit="t", status="ill", sensitivity=0.9, specificity=0.95)[1]
    Screenings(2 rows: 1 interval-censored, 1 right-censored)
    """
    if visit is None or status is None:
        raise ValueError("Name the columns of each test's time and result, as visit and status.")
    for name, value in {"sensitivity": sensitivity, "specificity": specificity}.items():
        if np.ndim(value) and not is_file(tests):
            tests = as_frame(tests)
            check_length(name, len(value), len(tests))
            tests, value = tests.assign(**{name: np.asarray(value)}), name
        options[name] = 1.0 if value is None else value
    layout = python_layout("screenings", id=id, visit=visit, status=status, **options)
    if is_file(tests):
        table = read_study(tests, layout)
        return table.X, table.intervals
    X, y, subject = read_frame(as_frame(tests), layout, choose_shape(layout))
    return X.set_axis(subject), y
