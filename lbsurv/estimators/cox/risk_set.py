"""The four Cox estimators that differ only in their risk sets."""

from ...numerics.arrays import Array
from ...sampling.sample import Sample
from ...sampling.ties import with_ties
from .. import schemes
from ..base import Point, Settings, SmoothProblem
from .partial_likelihood import PartialLikelihood, maximise


class RiskSetCox(SmoothProblem):
    def __init__(self, sample: Sample, settings: Settings, scheme: schemes.Scheme) -> None:
        super().__init__(sample, settings)
        self.scheme = scheme
        self.risk = with_ties(scheme.build(sample, settings), sample.counts, settings.ties)

    def at(self, params: Array) -> PartialLikelihood:
        return PartialLikelihood(self.sample, self.risk, params)

    def cautions(self, point: Point) -> list[str]:
        return schemes.short_follow_up(self.scheme, self.sample, self.settings)


def rough_start(sample: Sample, settings: Settings) -> PartialLikelihood:
    """Return a quick consistent estimate, or the null model if there is no finite one."""
    risk = schemes.most_efficient(sample, settings).build(sample, settings)
    fit = maximise(sample, risk, tolerance=0.1)
    return fit.point if fit.converged else fit.point.at(0 * fit.point.params)
