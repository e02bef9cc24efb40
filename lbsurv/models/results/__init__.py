"""The results that every family shares, put together from one class for each subject."""

from __future__ import annotations

import os
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from statsmodels.base import wrapper
from statsmodels.base.model import LikelihoodResultsWrapper

from ...numerics.arrays import Array
from ...storage.state import State, pack
from .. import saving
from .assumptions import Assumptions
from .effects import Effects
from .hypotheses import Hypotheses
from .laws import Laws
from .population import Population
from .presentation import Presentation


class SurvivalResults(Assumptions, Hypotheses, Laws, Population, Effects, Presentation):
    """A fitted model, with statsmodels' ``params``, ``bse``, ``pvalues``, ``t_test`` and the rest.

    Attributes
    ----------
    converged : bool
        False if the search failed or an estimate is infinite. The parameters concerned then have
        NaN for their standard errors, intervals and p-values.
    nobs, nevents : int
        The numbers of subjects and events, counting frequency weights.
    n_missing : int
        The number of rows dropped for missing values.
    cov_type : str
        The kind of covariance.
    notes : list of str
        The warnings given by the fit. The summary repeats them.
    """

    def save(self, fname: str | os.PathLike[str]) -> None:
        """Write the fit to a file that `lbsurv.load` reads.

        The file holds the patient-level rows that were fitted; protect it as you do the data.
        A new file can be read by its owner alone.

        Parameters
        ----------
        fname : str or path
        """
        saving.save(self._fitted, fname)

    @classmethod
    def load(cls, fname: str | os.PathLike[str], *, allow_code: bool = True) -> ResultsWrapper:
        """Read a saved fit, as `lbsurv.load` does."""
        return saving.load(fname, allow_code=allow_code)

    def remove_data(self) -> None:
        """Refuse: curves, tests and saving all need the data. Keep `summary_frame` instead."""
        raise NotImplementedError(
            "A fit needs its data. To share the estimates use summary_frame()."
        )

    def __reduce__(self) -> tuple[object, ...]:
        return _unwrapped, (pack(self._fitted.setup, self._fitted.record),)


def _unwrapped(state: State) -> SurvivalResults:
    return saving.restore(state)._results


class ResultsWrapper(LikelihoodResultsWrapper):
    """Attaches labels to the arrays of `SurvivalResults`."""

    def save(self, fname: str | os.PathLike[str]) -> None:
        self._results.save(fname)

    save.__doc__ = SurvivalResults.save.__doc__
    load = SurvivalResults.load

    # statsmodels would label any part of the covariance as if it were the whole.
    _wrap_methods: ClassVar[dict[str, str]] = {"conf_int": "columns"}

    def cov_params(
        self,
        r_matrix: Any = None,
        column: Any = None,
        scale: Any = None,
        cov_p: Any = None,
        other: Any = None,
    ) -> pd.DataFrame | Array:
        """Return the covariance of the estimates, of some by name or place, or of combinations.

        Whatever involves a parameter with no standard error is NaN.
        """
        names = pd.Index(self._fitted.blocks.names)
        if column is not None:
            column = np.vectorize(lambda c: names.get_loc(c) if isinstance(c, str) else c)(column)
        result = self._results.cov_params(r_matrix, column, scale, cov_p, other)
        if np.ndim(result) < 2 or self._fitted.cohort.source.arrays == "numpy":
            return result
        if r_matrix is not None:
            return pd.DataFrame(result)
        labels = names if column is None else names[column]
        return pd.DataFrame(result, labels, labels)

    def __reduce__(self) -> tuple[object, ...]:
        return saving.restore, (pack(self._fitted.setup, self._fitted.record),)

    def _repr_html_(self) -> str:
        return self._results._repr_html_()

    def __repr__(self) -> str:
        return f"<{self._fitted.setup.wording.title}, {self.model.estimator}: {self.model.formula}>"


wrapper.populate_wrapper(ResultsWrapper, SurvivalResults)
