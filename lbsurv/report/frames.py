"""Data frames that have a plot of their own, and keep it when their rows are filtered."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

import pandas as pd

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class _Plots(pd.plotting.PlotAccessor):
    """A frame's own plot, or pandas' for a call that only pandas understands."""

    def __init__(self, frame: pd.DataFrame, own: Callable[..., Axes]) -> None:
        super().__init__(pd.DataFrame(frame))
        self._draw = partial(own, frame)
        self.__doc__ = own.__doc__

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        if not options.keys() & {"x", "y", "kind"}:
            return self._draw(*arguments, **options)
        return super().__call__(*arguments, **options)


class _OwnPlot:
    def __init__(self, method: Callable[..., Axes]) -> None:
        self.method = method

    def __get__(self, frame: pd.DataFrame | None, owner: type) -> Callable[..., Axes]:
        return self.method if frame is None else _Plots(frame, self.method)


class PlottedFrame(pd.DataFrame):
    """A frame with a ``plot`` method. What is cut from it is plain unless it can still be drawn.

    ``_needs`` names the columns and levels of the index that the plot reads.
    """

    _needs: ClassVar[frozenset[str]]

    def __init_subclass__(cls) -> None:
        cls.plot = _OwnPlot(inspect.getattr_static(cls, "plot"))

    @property
    def _constructor(self) -> Callable[..., pd.DataFrame]:
        def build(*arguments: Any, **options: Any) -> pd.DataFrame:
            plain = pd.DataFrame(*arguments, **options)
            whole = self._needs <= {*plain.columns, *plain.index.names}
            return type(self)(plain, copy=False) if whole else plain

        return build
