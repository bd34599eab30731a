"""From the commands' options to calls of the library, for joint regions."""

from uncervals._laws.margins.outcomes import check_names
from uncervals._laws.margins.rules import rule_for
from uncervals._model.predictor import model_of, with_model
from uncervals._plugins import catalogue
from uncervals.cli import _calls
from uncervals.cli._options import JointOptions, ModelOptions
from uncervals.cli._output import say
from uncervals.io._layout import Layout, as_names
from uncervals.io._reading.joint import read_joint_study
from uncervals.io._reading.table import Table
from uncervals.joint import Joint


def fit_plain_or_joint(
    data: str, layout: Layout, options: ModelOptions, joint: JointOptions
) -> tuple[_calls.AnyModel, Table]:
    """Fit a joint model if there is `--outcome`, and else the one for the table's outcome."""
    if not joint.is_joint():
        return _calls.fit(data, layout, options)
    fitted, tables = fit(data, layout, options, joint)
    return fitted, next(iter(tables.values()))


def fit(
    data: str, layout: Layout, options: ModelOptions, joint: JointOptions
) -> tuple[Joint, dict[str, Table]]:
    ends, method = _ends(joint.outcome or []), joint.joint_method or Joint().method
    predictor = _calls.unfitted(options)
    scheme = catalogue.resolve("scheme", predictor.scheme)
    rule_for(method, scheme, catalogue.label("scheme", predictor.scheme))
    layout = _calls.for_model(layout, options)
    with _calls.blaming_the_formula(options.formula):
        tables = read_joint_study(data, layout, ends)
    first = next(iter(tables.values()))
    _calls.set_target(predictor, options, layout, first)
    y = {name: table.y for name, table in tables.items()}
    fitted = Joint(predictor, method).fit(first.X, y, first.weight, first.group, first.cluster)
    fitted = with_model(fitted, model_of(fitted).with_facts(unit=first.unit))
    say(repr(fitted).partition("\n")[2])
    return fitted, tables


def check_outcomes(model: _calls.AnyModel, given: list[str] | None) -> None:
    """New subjects have no outcomes, so `predict` takes `--outcome` only if it fits the model."""
    known = list(model.predictors_) if isinstance(model, Joint) else []
    if given and sorted(text.partition("=")[0].strip() for text in given) != sorted(known):
        has = f"the outcomes {', '.join(known)}" if known else "one outcome"
        raise ValueError(
            f"The model has {has}, and --outcome names others. Leave it out: the model file has "
            "the names."
        )


def _ends(given: list[str]) -> dict[str, tuple[str, str]]:
    found: dict[str, tuple[str, str]] = {}
    for text in given:
        name, _, columns = (part.strip() for part in text.partition("="))
        pair = as_names(columns)
        if not name or len(pair) != 2:
            raise ValueError(
                f"--outcome must look like left=lower_left,upper_left, but is {text!r}. For exact "
                "times, name one column twice."
            )
        if name in found:
            raise ValueError(f"--outcome names {name!r} twice. Give each outcome its own name.")
        found[name] = pair[0], pair[1]
    check_names(list(found))
    return found
