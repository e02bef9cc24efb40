"""Survival analysis for length-biased samples and prevalent cohorts."""

from . import datasets
from ._version import __version__
from .inputs.files.reader import read_data
from .inputs.messages import AssumptionWarning
from .inputs.response import Surv
from .models.aft import AFT, aft
from .models.compare import compare
from .models.cox import Cox, cox
from .models.curves import SurvivalCurves
from .models.incidence import CumulativeIncidence, cumulative_incidence
from .models.rank_correlation import RankCorrelation, rank_correlation
from .models.saving import load
from .models.stationarity import stationarity_test
from .models.survdiff import survdiff
from .models.survfit import survfit
from .models.transformation import Transformation, transformation
from .report.check_result import CheckResult
from .report.plots.lexis import plot_lexis
from .sampling.truncation import TruncationFamily
from .simulation.cohorts import simulate
from .simulation.study import simulation_study

__all__ = [
    "AFT",
    "AssumptionWarning",
    "CheckResult",
    "Cox",
    "CumulativeIncidence",
    "RankCorrelation",
    "Surv",
    "SurvivalCurves",
    "Transformation",
    "TruncationFamily",
    "__version__",
    "aft",
    "compare",
    "cox",
    "cumulative_incidence",
    "datasets",
    "load",
    "plot_lexis",
    "rank_correlation",
    "read_data",
    "simulate",
    "simulation_study",
    "stationarity_test",
    "survdiff",
    "survfit",
    "transformation",
]
