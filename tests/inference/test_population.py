"""Population weights, the case mix and standardised curves."""

import numpy as np
import pytest
from scipy import stats

from lbsurv.fitting.fitted import fit as solve
from lbsurv.inference.marginal import marginal_curve
from lbsurv.inference.population import mix_over

from ..helpers import FORMULA, TOTAL, build, close, cohort, fit, quiet
from ..literal import population as literal

STRATA = FORMULA + " + strata(site)"
LAW = stats.expon(scale=2)
KNOWN, FREE = {"truncation": LAW}, {"truncation": "free"}
BY_ROW = {"sampling_weight": lambda t, data: t ** (1 + data["x1"])}
VARYING = {"time_varying": {"late": lambda t, data: data["x1"] * t}}
TIMES = np.array([0.01, 0.5, 0.9])


def each_curve(result, data):
    return result._fitted.curves(data)


@pytest.mark.parametrize(
    ("family", "estimator", "formula", "options"),
    [
        *(("cox", name, FORMULA, {}) for name in ("mle", "pseudo-profile", "composite", "ipcw")),
        ("cox", "mle", STRATA, KNOWN),
        ("cox", "mle", FORMULA, {"truncation": "exponential"}),
        ("cox", "mle", FORMULA, FREE),
        ("cox", "weighted", STRATA, KNOWN),
        ("cox", "weighted", TOTAL, {"sampling_weight": np.sqrt}),
        ("cox", "weighted", TOTAL + " + strata(site)", BY_ROW),
        ("cox", "pseudo-profile", FORMULA, VARYING),
        ("transformation", "composite", FORMULA, {}),
        ("transformation", "weighted", FORMULA, {"errors": "normal", **KNOWN}),
        ("aft", "composite", FORMULA, {}),
        ("aft", "gehan", FORMULA, KNOWN),
        ("aft", "least-squares", TOTAL, BY_ROW),
        ("aft", "mle", FORMULA, {"distribution": "weibull"}),
        ("aft", "mle", FORMULA, KNOWN),
    ],
)
def test_agrees_with_the_literal_version(family, estimator, formula, options):
    data = cohort(50)
    counts = 1 + np.arange(50) % 3
    result = fit(family, estimator, data, formula, weights=counts, **options)
    curves, law = each_curve(result, data), options.get("truncation")
    if law == "exponential":
        rate = result.params["truncation:rate"]
        chance = [
            literal.chance_from_steps(c, lambda t: -np.expm1(-rate * t) / rate) for c in curves
        ]
    elif law == "free":
        chance = literal.chances_under_free_law(curves, data["a"].to_numpy(), counts)
    elif curves[0].continuous:
        chance = [literal.chance_from_density(c, law.pdf if law else np.ones_like) for c in curves]
    else:
        weight = options.get("sampling_weight", np.positive if law is None else law.cdf)
        chance = [
            literal.chance_from_steps(
                c, (lambda t, r=row: weight(t, r)) if options is BY_ROW else weight
            )
            for c, row in zip(curves, data.to_dict("records"), strict=True)
        ]
    shares = literal.weights(chance, counts)
    with quiet():
        np.testing.assert_allclose(result.population_weights, shares, rtol=2e-5)
        table, whole = result.case_mix(), result.marginal_survival().at(TIMES)
        groups = result.marginal_survival("x1").at(TIMES)
        sampled = result.marginal_survival(over="cohort").at(TIMES)
    close(table.loc[["x1", "x2"], "population"], shares @ data[["x1", "x2"]])
    close(table.loc[["x1", "x2"], "cohort"], np.average(data[["x1", "x2"]], 0, counts))
    close(whole["population"], literal.standardised(curves, shares, TIMES))
    close(sampled["cohort"], literal.standardised(curves, counts / counts.sum(), TIMES))
    close(
        groups["x1=1"], literal.standardised(each_curve(result, data.assign(x1=1)), shares, TIMES)
    )


@pytest.mark.parametrize(
    ("family", "estimator", "formula", "options", "over"),
    [
        ("cox", "mle", STRATA, {}, "population"),
        ("cox", "mle", FORMULA, {"truncation": "weibull"}, "population"),
        ("cox", "mle", FORMULA, FREE, "population"),
        ("cox", "mle", STRATA, FREE, "within"),
        ("cox", "mle", FORMULA, {"truncation": "~ C(x1)"}, "within"),
        ("cox", "pseudo-profile", FORMULA, KNOWN, "population"),
        ("cox", "pseudo-profile", STRATA, VARYING, "population"),
        ("cox", "composite", STRATA, {}, "population"),
        ("cox", "ipcw", FORMULA, {"censoring": "~ x2"}, "population"),
        ("cox", "weighted", TOTAL, BY_ROW, "population"),
        ("cox", "delayed-entry", STRATA, {}, "cohort"),
        ("cox", "delayed-entry", FORMULA, VARYING, "cohort"),
        ("transformation", "composite", FORMULA, {}, "population"),
        ("transformation", "weighted", FORMULA, KNOWN, "population"),
        ("aft", "mle", FORMULA, {}, "population"),
        ("aft", "mle", FORMULA, {"truncation": "weibull", "distribution": "weibull"}, "population"),
        ("aft", "mle", FORMULA, {"truncation": None}, "cohort"),
    ],
)
def test_influence_is_the_slope_in_the_case_weights(
    family, estimator, formula, options, over, monkeypatch
):
    # The solver's usual stopping error, divided by the step, would hide the agreement.
    monkeypatch.setattr("lbsurv.numerics.newton.solve.__defaults__", (1e-18, None))
    monkeypatch.setattr("lbsurv.numerics.stopping.Stopping.tolerance", lambda *_: 1e-18)
    monkeypatch.setattr("lbsurv.numerics.stopping.TOLERANCE", 1e-18)
    data, rng = cohort(80, seed=1), np.random.default_rng(0)
    counts, direction = rng.uniform(1, 2, 80), rng.normal(size=80)

    def estimates(weights):
        fitted = solve(build(family, estimator, data, formula, weights=weights, **options)._setup)
        mix = mix_over(fitted, "cohort" if over == "cohort" else "population", over == "within")
        mean, by_mean = mix.standard.means(data["x2"].to_numpy()[None, mix.standard.sample.rows])
        curve = marginal_curve(fitted, mix, {"x1": 1})
        influence = np.vstack([by_mean, curve.influence(TIMES, np.eye(3))])
        return np.append(mean, curve.survival(TIMES)), fitted.cohort.in_data_order(influence)

    up, down = (estimates(counts + step * direction)[0] for step in (1e-3, -1e-3))
    close(estimates(counts)[1] @ direction, (up - down) / 2e-3, atol=2e-7)
