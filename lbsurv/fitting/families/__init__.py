"""The families of models, by the names that saved files use."""

from ..setup import Setup
from .aft import AFTSetup
from .cox import CoxSetup
from .rank import RankSetup
from .transformation import TransformationSetup

SETUPS: dict[str, type[Setup]] = {
    "cox": CoxSetup,
    "aft": AFTSetup,
    "transformation": TransformationSetup,
    "rank_correlation": RankSetup,
}
# The estimators against which efficiency is measured.
CONDITIONAL = {
    name for setup in SETUPS.values() for name, row in setup.estimators.items() if row.conditional
}
