"""A booster that the user trained, and covariates as it takes them.

A tree knows a category's level only by its code, which is the level's position in the training
data. The codes are looked up here. XGBoost's own matching fails on integers of another type, and
without stored levels it takes whatever codes the new table happens to have.
"""

import json
import warnings
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
import pandas as pd

import uncervals as uc
from uncervals_xgboost._boosting import Model
from uncervals_xgboost._columns import with_columns
from uncervals_xgboost._noise import Floats

if TYPE_CHECKING:
    from xgboost import Booster, DMatrix

_GIVE_CODES = (
    "set booster.feature_names = None, keep the columns in the order of the training, and give "
    "each level as its position among the training's categories, counted from 0"
)


def adopt(booster: Any) -> Model:
    """Read a booster's noise and scale."""
    import xgboost

    if isinstance(booster, xgboost.XGBModel):
        booster = booster.get_booster()
    if not isinstance(booster, xgboost.Booster):
        raise ValueError(
            f"The backend isn't fitted, and its booster is {booster!r}. Fit it, or for prefit=True "
            "pass what xgboost.train gave."
        )
    objective = json.loads(booster.save_config())["learner"]["objective"]
    if objective["name"] != "survival:aft":
        raise ValueError(
            f"The booster's objective is {objective['name']!r}. Train it with 'survival:aft'."
        )
    loss = objective["aft_loss_param"]
    scale = float(loss["aft_loss_distribution_scale"])
    return Model(
        [booster.copy()], np.zeros(0), 0.0, 1.0, scale, np.zeros(0), loss["aft_loss_distribution"]
    )


class TrainedColumns(NamedTuple):
    """The features of a trained booster. `stored` has XGBoost's record of each one's levels.

    With `codes_by_order`, a category without stored levels is numbered in the order of its levels
    in each new table. The first version of the saved state was calibrated so.
    """

    names: list[str] | None
    kinds: list[str]
    stored: list[dict[str, Any] | None]
    codes_by_order: bool

    @classmethod
    def of(cls, booster: "Booster", codes_by_order: bool = False) -> Self:
        names = None if booster.feature_names is None else list(booster.feature_names)
        kinds = list(booster.feature_types or ["q"] * booster.num_features())
        if names is None or "c" not in kinds:
            return cls(names, kinds, [None] * len(kinds), False)
        if stored := _stored_levels(booster):
            return cls(names, kinds, [each if each["values"] else None for each in stored], False)
        name = names[kinds.index("c")]
        if codes_by_order:
            warnings.warn(
                f"This model's booster doesn't store the levels of {name!r}. They are numbered in "
                "the order that they have in X, which may not be that of the training. Calibrate "
                "the booster again.",
                uc.DataWarning,
                stacklevel=2,
            )
        elif _may_have_lost_levels(booster):
            raise ValueError(
                f"The booster takes {name!r} as a category, but doesn't store its levels, so they "
                "could be mixed up. Before version 3.4, XGBoost drops them when a booster is "
                "sliced, as by EarlyStopping(save_best=True). Pass the whole booster, whose best "
                f"round is used anyway. Or {_GIVE_CODES}."
            )
        return cls(names, kinds, [None] * len(kinds), codes_by_order)

    def matrix(self, X: pd.DataFrame, threads: int) -> "DMatrix":
        import xgboost

        if self.names is not None:
            X = with_columns(X, self.names)
        elif X.shape[1] != len(self.kinds):
            raise ValueError(
                f"The booster was trained on {len(self.kinds)} unnamed columns, but X has "
                f"{X.shape[1]}. Pass the same columns, in the same order."
            )
        values = [self._values(k, column) for k, (_, column) in enumerate(X.items())]
        return xgboost.DMatrix(
            np.column_stack(values),
            feature_names=self.names,
            feature_types=self.kinds,
            enable_categorical=True,
            nthread=threads,
        )

    def _values(self, k: int, column: pd.Series) -> Floats:
        if self.kinds[k] != "c":
            return _numbers(column)
        if stored := self.stored[k]:
            return _look_up_codes(column, stored)
        if self.codes_by_order:
            codes = pd.Categorical(column).codes
            return np.where(codes < 0, np.nan, codes)
        return _given_codes(column, is_named=self.names is not None)


def _stored_levels(booster: "Booster") -> list[dict[str, Any]]:
    """Give a record for each feature, or none if the booster stores no levels."""
    trees = json.loads(booster.save_raw("json"))["learner"]["gradient_booster"]
    # A "dart" booster keeps its trees one level further down.
    return trees.get("gbtree", trees)["model"].get("cats", {}).get("enc", [])


def _may_have_lost_levels(booster: "Booster") -> bool:
    """Whether a booster shows signs of having been trained on a frame's categories, not on codes.

    One sign is a type such as "float", which XGBoost takes from a frame. The other is that the
    booster ends at its best round, as one does that was sliced there.
    """
    ends_at_best = booster.attr("best_iteration") == str(booster.num_boosted_rounds() - 1)
    return ends_at_best or not {"c", "q"}.issuperset(booster.feature_types or ())


def _numbers(column: pd.Series) -> Floats:
    try:
        return column.astype(float).to_numpy()
    except ValueError:
        raise ValueError(
            f"The booster takes {column.name!r} as numbers, but X has text there. Code it as it "
            "was for the training."
        ) from None


def _given_codes(column: pd.Series, is_named: bool) -> Floats:
    """Read a column that must hold the codes themselves, since no levels are stored."""
    given = pd.Categorical(column)
    codes = pd.to_numeric(given.categories.astype(object), errors="coerce").to_numpy(float)
    valid = (codes >= 0) & (codes == np.floor(codes))
    if is_named and isinstance(column.dtype, pd.CategoricalDtype):
        # Had the booster been trained on this very column, its codes would be the positions.
        valid &= codes == np.arange(len(codes))
    if not valid.all():
        raise ValueError(
            f"X has the level {given.categories[~valid].tolist()[0]!r} in {column.name!r}, but the "
            "booster stores no levels to match it with. Make that a plain column of the codes "
            "that the training had: whole numbers, counted from 0."
        )
    return np.append(codes, np.nan)[given.codes]


def _look_up_codes(column: pd.Series, stored: dict[str, Any]) -> Floats:
    given = pd.Categorical(column)
    if "offsets" in stored:
        # The engine holds a plain column of whole numbers as floats.
        keys = [f"{key:.15g}" if isinstance(key, float) else str(key) for key in given.categories]
        levels = _text_levels(stored, keys, column.name)
    else:
        keys = pd.to_numeric(given.categories.astype(object), errors="coerce").tolist()
        levels = stored["values"]
    position = {level: float(k) for k, level in enumerate(levels)}
    codes = np.array([position.get(key, np.nan) for key in keys], dtype=float)
    if unknown := given.categories[np.isnan(codes)].tolist():
        shown = ", ".join(map(repr, levels[:10])) + (", …" if len(levels) > 10 else "")
        found = f"The booster knows {column.name!r} by the levels {shown}, and not {unknown[0]!r}."
        is_text = "offsets" in stored and not all(map(str.isdigit, levels))
        if is_text or not pd.api.types.is_numeric_dtype(column):
            raise ValueError(f"{found} Recode that level, or remove it from X.")
        # The engine takes a plain column of numbers for a measurement. It asks about values that
        # no subject has, such as a median, and a 0 when it checks a model that it loads.
        warnings.warn(
            f"{found} That value was taken as missing. To have it refused, give the column as a "
            "pandas Categorical.",
            uc.DataWarning,
            stacklevel=2,
        )
    return np.append(codes, np.nan)[given.codes]


def _text_levels(stored: dict[str, Any], in_the_table: list[str], name: object) -> list[str]:
    """Read levels that are stored as one run of UTF-8, with the offset at which each starts.

    XGBoost 3.2 counts those offsets in characters, and keeps only that many bytes. So levels that
    aren't ASCII are cut short. They are then the table's levels, if those give the same record.
    """
    text, offsets = bytes(byte % 256 for byte in stored["values"]), stored["offsets"]
    for levels in (in_the_table, sorted(in_the_table)):
        lengths_agree = list(map(len, levels)) == np.diff(offsets).tolist()
        if lengths_agree and "".join(levels).encode().startswith(text):
            return levels
    try:
        return [text[start:end].decode() for start, end in pairwise(offsets)]
    except UnicodeError:
        raise ValueError(
            f"XGBoost stored the levels of {name!r} incompletely, because they aren't ASCII. Give "
            "that column as a pandas Categorical with the training's categories, in their order."
        ) from None
