"""A fitted model in words."""

from uncervals._base.naming import listing
from uncervals._engine.model.target import Target

GUARANTEES = {
    "finite-sample": "coverage is at least the level asked for, at any sample size",
    "asymptotic": (
        "coverage nears the level asked for as the sample grows, if {unrelated} "
        "and new subjects are like these"
    ),
    "none": "the bounds are only as good as the model",
}


def summary(target: Target) -> str:
    facts, doubt, words = target.facts, target.calibration.can.doubt, target.scale.words
    unrelated = words.unrelated_records if facts.assumes else words.unrelated_visits
    promise = GUARANTEES[facts.guarantee].format(unrelated=unrelated)
    kinds = ", ".join(f"{count:,} {kind}" for kind, count in facts.counts.items() if count)
    lines = {
        "rows": f"{facts.n_rows:,} ({kinds}){'; delayed entry' if facts.delayed_entry else ''}",
        **({"assumes": facts.assumes} if facts.assumes else {}),
        **_about_clusters(target),
        "covariates": listing(target.schema.levels).replace("'", "") or "none",
        **_about_missing(target),
        "backend": ", ".join(filter(None, [facts.backend, target.backend.can.description.variant])),
        "score": facts.score,
        "scheme": facts.scheme + (f", with a doubt of {doubt:g}" if doubt > 1 else ""),
        "calibration": how_calibrated(target),
        "guarantee": f"{facts.guarantee}: {promise}",
    }
    lines["rows"] += words.about_the_rows
    if target.calibration.can.per_subject and facts.guarantee == "asymptotic":
        lines["guarantee"] += "; simulation shows this, and no theorem, nor one for each subject"
    if (observable := target.backend.observable) is not None:
        lines["truncation"] = (
            f"results are for an event after {observable.start:.6g} and by {observable.end:.6g}"
        )
    return "\n".join(f"{name + ':':<13}{text}" for name, text in lines.items())


def _about_clusters(target: Target) -> dict[str, str]:
    count, lines = target.facts.n_clusters, {}
    whose = "a random row of a new cluster"
    if target.calibration.can.guarantee != "finite-sample":
        whose = "the rows of new clusters, each row counting equally"
    if count is not None:
        lines["clusters"] = f"{count:,}; coverage is for {whose}"
    if target.facts.landmarks is not None:
        lines["landmarks"] = "each row is a visit, and its bound is on the time left from then"
    return lines


def _about_missing(target: Target) -> dict[str, str]:
    if target.filling is None:
        return {}
    names = listing(target.filling.incomplete_columns).replace("'", "")
    return {"missing": f"filled in {names}" if names else "none in these rows"}


def how_calibrated(target: Target) -> str:
    facts = target.facts
    if facts.folds:
        which = (
            "all" if facts.n_calibration == facts.n_rows else f"a random {facts.n_calibration:,}"
        )
        text = f"{which} rows, cross-fitted over {facts.folds} folds"
        if facts.repeats > 1:
            text += f", repeated {facts.repeats} times"
        elif len(target.backend.targets) > 1:
            text += ", not repeated with several causes"
        elif target.backend.can.tags.most_repeats == 1:
            text += ", not repeated since the backend may be slow"
    elif not facts.backend_fitted_apart and facts.n_fit == facts.n_calibration == facts.n_rows:
        text = "none held out"
    else:
        others = f"{facts.n_fit:,} others" if facts.n_fit else "its own data"
        text = f"{facts.n_calibration:,} rows, with the backend fitted on {others}"
    if facts.groups is not None:
        text += f"; within {len(facts.groups)} groups"
    if facts.effective_sample_size < facts.n_calibration - 0.5:
        text += f"; effective sample size {facts.effective_sample_size:,.0f}"
    return text
