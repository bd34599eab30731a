"""The options that name several outcomes, and how their bounds are joined."""

from uncervals._laws.margins.outcomes import check_names
from uncervals._laws.margins.rules import rule_for
from uncervals._model.model import Model
from uncervals._plugins import catalogue
from uncervals.cli._options import JointOptions
from uncervals.io._layout import as_names
from uncervals.joint import Joint
from uncervals.predictor import Uncervals


def method_of(joint: JointOptions, predictor: Uncervals) -> str:
    """Give the method that joins several outcomes' bounds. Raise if the scheme can't use it."""
    method = joint.joint_method or Joint().method
    if joint.outcome:
        scheme = catalogue.resolve("scheme", predictor.scheme)
        rule_for(method, scheme, catalogue.label("scheme", predictor.scheme))
    return method


def check_outcomes(model: Model, given: list[str] | None) -> None:
    """Raise if `--outcome` is given to `predict` and doesn't name exactly the model's outcomes."""
    known = list(map(str, model.targets)) if model.law.joint else []
    if given and sorted(text.partition("=")[0].strip() for text in given) != sorted(known):
        has = f"the outcomes {', '.join(known)}" if known else "one outcome"
        raise ValueError(
            f"The model has {has}, and --outcome names others. Leave it out: the model file has "
            "the names."
        )


def columns_of(joint: JointOptions) -> dict[str, tuple[str, str]]:
    """Give the lower and the upper column of each outcome that --outcome names."""
    found: dict[str, tuple[str, str]] = {}
    if not joint.outcome:
        if joint.joint_method is not None:
            raise ValueError("--joint-method is for several outcomes. Name them with --outcome.")
        return found
    for text in joint.outcome:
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
