"""The public models, by the names that saved files and the command line use."""

from collections.abc import Callable

from .aft import AFT
from .base import SurvivalModel
from .cox import Cox
from .rank_correlation import RankCorrelation
from .transformation import Transformation

FAMILIES: dict[str, Callable[..., SurvivalModel]] = {
    "cox": Cox,
    "aft": AFT,
    "transformation": Transformation,
    "rank_correlation": RankCorrelation,
}
