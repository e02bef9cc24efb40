"""The model families, by the names that saved files and the command line use."""

from typing import Any

from .aft import AFT
from .cox import Cox
from .rank_correlation import RankCorrelation
from .transformation import Transformation

FAMILIES: dict[str, Any] = {
    family._family: family for family in (Cox, AFT, Transformation, RankCorrelation)
}
