"""Coverage of the case mix, standardised curves and effects."""

import zlib
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import optimize, stats

import lbsurv

from .designs import PREVALENT, TOTAL

SIZE, REPLICATES = 400, 1000
TIME, HORIZON, BAND = 0.8, 1.2, np.linspace(0.4, 1.2, 33)
WINDOW = 6.0
EXPONENTIAL = stats.expon(scale=1 / 0.6)


@dataclass(frozen=True)
class World:
    """A population whose every mean is known by quadrature, and a way of sampling it.

    ``x1`` is Bernoulli(0.5), ``x2`` is uniform on (-0.5, 0.5), and the cumulative hazard is
    ``t**2 * exp(x1 / 2 + x2)``. With ``odds``, the odds of death are ``t**4`` times that ratio.
    """

    law: object = field(default_factory=lambda: stats.uniform(0, WINDOW))
    odds: bool = False
    # Sample in proportion to ``t ** (1 + x1 / 2)``, with no entry time.
    by_row: bool = False
    # Sample pairs that share x1, and give them sampling weights.
    pairs: bool = False

    def survival(self, times, x1, x2):
        ratio = np.exp(x1 / 2 + x2)
        return 1 / (1 + times**4 * ratio) if self.odds else np.exp(-(times**2) * ratio)

    def draw(self, n, rng):
        """Draw by plain rejection, so that the subjects are independent."""
        size = 16 * n
        x1, x2 = rng.integers(2, size=size), rng.uniform(-0.5, 0.5, size)
        hazard = rng.exponential(size=size)
        life = ((np.expm1(hazard) if self.odds else hazard) / np.exp(x1 / 2 + x2)) ** (
            0.25 if self.odds else 0.5
        )
        entry = self.law.rvs(size, random_state=rng)
        end, sampled = entry + rng.uniform(0, 1.1, size), entry < life
        if self.by_row:
            end, sampled = rng.exponential(4, size), rng.random(size) * 10 < life ** (1 + x1 / 2)
        columns = {"y": np.minimum(life, end), "a": entry, "delta": 1 * (life <= end)}
        data = pd.DataFrame({**columns, "x1": x1, "x2": x2})[sampled]
        if not self.pairs:
            return data.iloc[np.arange(n)]
        firsts, others = data.iloc[: n // 2].sort_values("x1"), data.iloc[n // 2 :]
        seconds = [others[others["x1"] == k].iloc[: (firsts["x1"] == k).sum()] for k in (0, 1)]
        data = pd.concat([firsts, *seconds])
        return data.assign(pair=np.tile(np.arange(n // 2), 2), weight=rng.uniform(0.5, 1.5, n))

    @cached_property
    def truth(self):
        nodes, weights = np.polynomial.legendre.leggauss(20)
        x1, x2, shares = np.repeat([0, 1], 20), np.tile(nodes / 2, 2), np.tile(weights / 4, 2)
        edges = np.linspace(0, 12, 24_001)[:, None]
        middles = (edges[1:] + edges[:-1]) / 2
        reach = edges ** (1 + x1 / 2) if self.by_row else self.law.cdf(edges)
        sampled = shares * (self.survival(middles, x1, x2) * np.diff(reach, axis=0)).sum(axis=0)
        early = middles[middles < HORIZON][:, None]

        def gaps(times):
            return self.survival(times, 1, x2) - self.survival(times, 0, x2)

        def contrasts(mix):
            return gaps(TIME) @ mix, (gaps(early) @ mix).mean() * HORIZON

        def curve(times, mix):
            return self.survival(times, x1, x2) @ mix

        return {
            over: {
                "x1": x1 @ mix,
                "x2": x2 @ mix,
                "S": curve(TIME, mix),
                "median": optimize.brentq(lambda t, mix=mix: curve(t, mix) - 0.5, 0, 5),
                "band": curve(BAND[:, None], mix),
                **dict(zip(["S gap", "mean gap"], contrasts(mix), strict=True)),
            }
            for over, mix in [("population", shares), ("cohort", sampled / sampled.sum())]
        }


def intervals(fit, over, whole_curve):
    """Yield each quantity's name, with its estimate and limits."""
    if over == "population":
        table = fit.case_mix().rename({"x1=1": "x1"})
        for name in ("x1", "x2"):
            yield name, table.loc[name].to_numpy()[1:]
    whole, groups = fit.marginal_survival(over=over), fit.marginal_survival("x1", over)
    yield "S", [whole.at(TIME).iat[0, 0], *whole.conf_int(TIME).to_numpy()[0]]
    if whole_curve:
        yield "median", whole.median().iloc[0]
        yield "band", [np.nan, *whole.conf_int(BAND, simultaneous=True).to_numpy().T]
    for name, t, measure in [("S gap", TIME, "survival"), ("mean gap", HORIZON, "restricted_mean")]:
        yield name, groups.contrast(t, measure).to_numpy()[0, [0, 2, 3]]


UNIFORM, FADING, ODDS = World(), World(EXPONENTIAL), World(odds=True)
POWER = {"sampling_weight": lambda t, data: t ** (1 + data["x1"].to_numpy() / 2)}
WEIBULL = {"estimator": "mle", "distribution": "weibull"}
# Each fit's world, family and options.
CELLS = {
    "Cox, uniform": (UNIFORM, "cox", {}),
    "Cox, known law": (FADING, "cox", {"truncation": EXPONENTIAL}),
    "Cox, estimated law": (FADING, "cox", {"truncation": "exponential"}),
    "Cox, free law": (FADING, "cox", {"truncation": "free"}),
    "Cox, strata": (UNIFORM, "cox", {"formula": "Surv(y, a, delta) ~ x2 + strata(x1)"}),
    "Cox, weighted pairs": (World(pairs=True), "cox", {"weights": "weight", "groups": "pair"}),
    "Cox composite": (UNIFORM, "cox", {"estimator": "composite"}),
    "Cox pseudo-profile, known law": (
        FADING,
        "cox",
        {"estimator": "pseudo-profile", "truncation": EXPONENTIAL},
    ),
    "Cox weighted": (UNIFORM, "cox", {"estimator": "weighted"}),
    "Cox, sampling weight": (World(by_row=True), "cox", {"formula": TOTAL, **POWER}),
    "Cox delayed entry, over the cohort": (FADING, "cox", {"estimator": "delayed-entry"}),
    "AFT composite": (UNIFORM, "aft", {}),
    "AFT least squares, known law": (
        FADING,
        "aft",
        {"estimator": "least-squares", "truncation": EXPONENTIAL},
    ),
    "AFT Weibull, estimated law": (FADING, "aft", {**WEIBULL, "truncation": "exponential"}),
    "Proportional odds": (ODDS, "transformation", {}),
    "Proportional odds, known law": (
        World(EXPONENTIAL, odds=True),
        "transformation",
        {"estimator": "weighted", "truncation": EXPONENTIAL},
    ),
}
# Medians and simultaneous bands take longer than all the rest, so only these have them.
WHOLE_CURVE = {"Cox, uniform", "Cox, free law", "Proportional odds"}


def replicate(label, replicates):
    """Return a row for each cohort and quantity: its error, and whether its interval covers."""
    world, family, options = CELLS[label]
    over = "cohort" if options.get("estimator") == "delayed-entry" else "population"
    rng, rows = np.random.default_rng(zlib.crc32(label.encode())), []
    for _ in range(replicates):
        arguments = {"formula": PREVALENT, "data": world.draw(SIZE, rng), **options}
        fit = getattr(lbsurv, family)(**arguments).fit(check=False)
        for name, (estimate, lower, upper) in intervals(fit, over, label in WHOLE_CURVE):
            truth = world.truth[over][name]
            rows.append(
                (name, np.mean(estimate - truth), np.all((lower <= truth) & (truth <= upper)))
            )
    return pd.DataFrame(rows, columns=["quantity", "error", "covers"])


def coverage(share, labels=CELLS):
    for label in labels:
        count = max(int(REPLICATES * share), 2)
        by_quantity = replicate(label, count).groupby("quantity", sort=False)
        covered, errors = 100 * by_quantity["covers"].mean(), by_quantity["error"]
        bias = (errors.mean() / errors.std()).abs().max()
        row = {"fit": label, "cohorts": count, **covered.map("{:.1f}".format)}
        yield {**row, "largest bias / SD": f"{bias:.2f}"}
