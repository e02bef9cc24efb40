"""The family of maximum rank correlation."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ...estimators.base import Settings
from ...estimators.rank import correlation as search
from ...estimators.rank.concordance import CENSORED_PAIRS, COMPLETE_CASES, RISK_SET_PAIRS, PairRule
from ...inputs.messages import nearest
from ...inputs.whitening import Whitening
from ..catalogue import Estimator
from ..record import Record
from ..setup import Setup, Wording

MAX_ROWS = 200_000
MAX_COLUMNS = 30
# An anchor with no more values than this is discrete.
FEW_VALUES = 10


def _row(title: str, rule: PairRule, smooth: bool = False, unrelated: bool = False) -> Estimator:
    problem = partial(search.RankCorrelation, rule=rule, smooth=smooth)
    return Estimator(
        problem, title, truncation=(), fewest_times=0, needs_unrelated_censoring=unrelated
    )


ESTIMATORS = {
    "complete-cases": _row(
        "pairs of uncensored rows (Chen, Lin, Yao and Zhou)", COMPLETE_CASES, unrelated=True
    ),
    "censored-pairs": _row("pairs whose shorter time is an event (Khan and Tamer)", CENSORED_PAIRS),
    "risk-set-pairs": _row("pairs of an event and a member of its risk set", RISK_SET_PAIRS),
    "smoothed": _row("risk-set pairs, with a smoothed objective", RISK_SET_PAIRS, smooth=True),
}


class RankSetup(Setup):
    estimators = ESTIMATORS
    options = ("estimator", "anchor")
    any_number = True
    if_infinite = "Its effect outweighs the whole range of the anchor's. Choose a stronger anchor."

    def _whiten(self) -> Whitening:
        columns, rows = self.cohort.design.matrix.shape
        if columns < 2:
            raise ValueError(
                "Rank correlation estimates ratios of coefficients: it needs at least two columns."
            )
        if rows > MAX_ROWS or columns > MAX_COLUMNS:
            raise ValueError(
                f"Rank correlation has a limit of {MAX_ROWS:,} rows and {MAX_COLUMNS} columns, and "
                f"this design has {rows:,} and {columns}. Use a random subset, or fewer terms."
            )
        # The anchor's coefficient is fixed on the user's scale, so the columns stay as they are.
        return Whitening(np.zeros(columns), np.eye(columns), super()._whiten().spread)

    def _configure(self, settings: Settings) -> Settings:
        design, anchor = self.cohort.design, self.spec.anchor
        places = {term: s.start for term, s in design.terms.items() if s.stop - s.start == 1}
        places.update({name: place for place, name in enumerate(design.names)})
        if anchor is None:
            continuous = (len(np.unique(column)) > FEW_VALUES for column in design.matrix)
            anchor = design.names[next((i for i, ok in enumerate(continuous) if ok), 0)]
        if anchor not in places:
            raise ValueError(
                f"anchor={anchor!r} is not a single column of the design. "
                + nearest(anchor, design.names)
            )
        self.fixed = design.names[places[anchor]]
        return replace(settings, anchor=places[anchor])

    @property
    def cov_types(self) -> list[str]:
        return ["random-weighting", "bootstrap", "none"]

    def check_curves(self) -> None:
        raise ValueError(
            "Rank correlation does not identify the distribution of the response, so it gives no "
            "survival curves and no population weights. Use cox, aft or transformation."
        )

    def cautions(self) -> Iterator[str]:
        yield from super().cautions()
        anchor = self.settings.anchor
        values = len(np.unique(self.sample.covariates[anchor]))
        if values <= FEW_VALUES:
            yield (
                f"The anchor {self.fixed!r} is discrete, with {values} values, so "
                "the other coefficients may be identified only within a range. Choose a "
                "continuous covariate with a clear effect as anchor=."
            )

    def screen_draws(self, record: Record) -> None:
        assert record.draws is not None
        anchor = self.settings.anchor
        opposite = record.draws[:, anchor] * record.params[anchor] < 0
        record.draws[opposite] = np.nan
        record.details["opposite_draws"] = int(opposite.sum())
        if opposite.mean() > 0.05:
            record.notes.append(
                f"The sign of the anchor {self.fixed!r} is uncertain: it was "
                f"reversed in {opposite.sum()} of {len(opposite)} draws. These are left out, so "
                "the intervals hold only if the sign is right. Choose a clearer anchor."
            )

    @property
    def scale(self) -> str:
        return f"multiples of {self.fixed}"

    @property
    def wording(self) -> Wording:
        meaning = (
            "A positive coefficient means a larger response, or longer survival. Only the "
            "direction of the coefficients is identified: each is a multiple of the anchor's "
            "effect. Their scale, the intercept and the distribution of the response are not "
            "identified."
        )
        return Wording("Maximum rank correlation", None, meaning)

    def facts(self, record: Record) -> list[tuple[str, str]]:
        details = record.details
        pairs = record.number("concordant_pairs"), record.number("comparable_pairs")
        facts = [
            ("Anchor", f"{self.fixed}, fixed at {record.params[self.settings.anchor]:+.0f}"),
            ("Search", str(details.get("method", ""))),
            ("Concordant pairs", "{:.0f} of {:.0f}".format(*pairs)),
        ]
        if isinstance(interval := details.get("interval"), list):
            facts.append(("Maximising interval", "({:.6g}, {:.6g})".format(*interval)))
        if "opposite_draws" in details:
            facts.append(("Draws of opposite sign", f"{details['opposite_draws']}, left out"))
        return facts
