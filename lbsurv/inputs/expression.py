"""One piece of a formula's code, run on the fitted rows and then, as fitted, on new ones.

The code is run one operation at a time. Whatever is not a value for each row, such as a cut-off
or ``age.median()``, is remembered; so are a spline's knots and the cut points of ``pd.qcut``. Any
call that might read other rows is left to `AsFitted`.
"""

from __future__ import annotations

import ast
import builtins
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .formula import BUILT_IN
from .integers import widened, without_overflow
from .messages import listing
from .operations import Operation, operations_of, run
from .other_rows import AsFitted, Bands, DependsOnOtherRows

_ARRAYS = (pd.Series, np.ndarray, pd.DataFrame, pd.Index, pd.api.extensions.ExtensionArray)
_OPERATORS = (ast.BinOp, ast.UnaryOp, ast.Compare)
# A key in the namespace of a fit saved by 0.1.0. Its estimates belong to columns in which truth
# values did not add up, any comparison was allowed and absent levels closed ranks.
AS_FIRST_RELEASED = "(0.1.0)"
_WRAPPERS = tuple(BUILT_IN[name] for name in ("I", "C", "strata", "Surv"))


class Columns(dict):
    """A frame's columns as a namespace."""

    def __init__(self, frame: pd.DataFrame) -> None:
        super().__init__(frame.items())
        self.index = frame.index


@dataclass(frozen=True)
class _Value:
    """A result in the fit, and how to get it again.

    ``sources`` are the places of the earlier results, each with a value for every row, from which
    ``compute`` makes it. A constant has none.
    """

    fitted: Any
    sources: tuple[int, ...] = ()
    inputs: tuple[Any, ...] = ()
    compute: Callable[..., Any] | None = None


@dataclass(frozen=True)
class _Step:
    """How new rows get a result that has a value for each row."""

    node: ast.AST
    sources: tuple[int, ...]
    compute: Callable[..., Any] | str
    dtype: Any


def _itself(values: Any) -> Any:
    return values


def _compose(operation: Operation, operands: Sequence[_Value], shield: bool) -> Callable[..., Any]:
    """Make an operation a function of the values by row that lie beneath it."""
    parts = [(v.compute, len(v.sources), None if v.sources else v.fitted) for v in operands]

    def compute(*inputs: Any) -> Any:
        # A user's function may write to its argument.
        rest = [v.copy() for v in inputs] if shield else list(inputs)
        values = []
        for function, count, constant in parts:
            values.append(constant if function is None else function(*rest[:count]))
            del rest[:count]
        return run(operation, *values)

    return compute


def _arguments(*args: Any, **kwargs: Any) -> tuple[tuple[Any, ...], dict[str, Any]]:
    return args, kwargs


def _remembering(operation: Operation, operands: Sequence[_Value]) -> Callable[..., Any] | None:
    """Return a stand-in for a called function that learns from the rows, such as a spline."""
    function = operands[0].fitted
    stateful = hasattr(function, "__patsy_stateful_transform__")
    if not (stateful or function is pd.qcut or function is pd.cut):
        return None
    args, kwargs = run(operation, _arguments, *(value.fitted for value in operands[1:]))
    if stateful:
        transform = function.__patsy_stateful_transform__()
        transform.memorize_chunk(*args, **kwargs)
        transform.memorize_finish()
        return transform.transform
    given_edges = function is pd.cut and np.ndim(kwargs.get("bins", [*args, 0, 0][1])) > 0
    return None if given_edges or "retbins" in kwargs else Bands(function, *args, **kwargs)


def _like_fitted(values: Any, dtype: Any) -> Any:
    """Give new values the fitted categories, on which their codes and their order rest."""
    if not isinstance(dtype, pd.CategoricalDtype):
        return values
    found = pd.Categorical(values).remove_unused_categories()
    extra = found.categories[dtype.categories.get_indexer(found.categories) < 0]
    levels = dtype.categories.append(extra) if len(extra) else dtype.categories
    # A level that was not fitted has no place in the order.
    found = found.set_categories(levels, ordered=dtype.ordered and not len(extra))
    return pd.Series(found, values.index) if isinstance(values, pd.Series) else found


@contextmanager
def _explained(code: str) -> Iterator[None]:
    """Silence numpy's warnings, since values are checked later, and word any error."""
    try:
        with np.errstate(all="ignore"):
            yield
    except ValueError:
        raise
    except Exception as error:
        message = f"Cannot evaluate {code!r}: {type(error).__name__}: {error}"
        if "outside the outermost knots" in message:
            message += (
                "\nA B-spline does not reach beyond the data. Set lower_bound= and "
                "upper_bound= in bs(), or use cr(x, df=4, constraints='center')."
            )
        raise ValueError(message) from error


class Expression:
    """Some code, its ``value`` on the fitted rows, and the ``variables`` that it reads."""

    def __init__(self, code: str, columns: Columns, namespace: Mapping[str, Any]) -> None:
        self.code = code
        self._size = len(columns.index)
        self._steps: list[_Step] = []
        stack: list[_Value] = []
        with _explained(code):
            for operation in operations_of(code, AS_FIRST_RELEASED not in namespace):
                if operation.name is not None:
                    stack.append(self._look_up(operation, columns, namespace))
                    continue
                first = len(stack) - len(operation.slots)
                stack[first:] = [self._apply(operation, stack[first:])]
        self._result = stack[0]
        self.value = self._result.fitted
        self.variables = tuple(
            sorted({s.compute for s in self._steps if isinstance(s.compute, str)})
        )

    def _look_up(
        self, operation: Operation, columns: Columns, namespace: Mapping[str, Any]
    ) -> _Value:
        name = str(operation.name)
        if name in columns and not operation.called:
            return self._by_row(operation.node, (), name, columns[name])
        for scope in (namespace, BUILT_IN, vars(builtins)):
            if name in scope:
                return _Value(scope[name])
        raise NameError(f"name {name!r} is not defined")

    def _by_row(self, node: ast.AST, sources: tuple[int, ...], compute: Any, value: Any) -> _Value:
        self._steps.append(_Step(node, sources, compute, getattr(value, "dtype", None)))
        return _Value(value, (len(self._steps) - 1,), (value,), _itself)

    def _apply(self, operation: Operation, operands: list[_Value]) -> _Value:
        node = operation.node
        sources = tuple(place for value in operands for place in value.sources)
        if not sources:
            return _Value(run(operation, *(value.fitted for value in operands)))
        inputs = tuple(values for value in operands for values in value.inputs)
        called = operands[0].fitted if isinstance(node, ast.Call) else None
        safe = any(called is wrapper for wrapper in _WRAPPERS)
        if called is not None and (stand_in := _remembering(operation, operands)) is not None:
            operands, safe = [_Value(stand_in), *operands[1:]], True
        elementwise = (isinstance(called, np.ufunc) and called.signature is None) or (
            isinstance(node, _OPERATORS) and not isinstance(getattr(node, "op", 0), ast.MatMult)
        )
        elementwise = elementwise and all(
            value.compute is _itself
            or value.fitted is called
            or pd.api.types.is_scalar(value.fitted)
            for value in operands
        )
        compute = _compose(operation, operands, shield=not (safe or elementwise))
        guarded = compute if safe else partial(_guarded, compute)
        value = guarded(*inputs)
        listed = isinstance(value, list) and not isinstance(node, ast.List)
        if (listed or isinstance(value, _ARRAYS)) and _length(value) == self._size:
            if not (safe or elementwise):
                guarded = AsFitted(guarded, inputs, value, _called_name(node))
            return self._by_row(node, sources, guarded, value)
        if listed or isinstance(value, _ARRAYS) or pd.api.types.is_scalar(value):
            return _Value(value)
        # A method, an accessor or C(g): it is made again as a part of whatever uses it.
        return _Value(value, sources, inputs, compute)

    def on(self, columns: Columns) -> Any:
        """Return the value on new rows."""
        result = self._result
        if result.compute is None:
            raise self._refusal(self.code)
        needed = set(result.sources)
        for place in reversed(range(len(self._steps))):
            if place in needed:
                needed.update(self._steps[place].sources)
        values: dict[int, Any] = {}
        with _explained(self.code):
            for place in sorted(needed):
                step = self._steps[place]
                try:
                    if isinstance(step.compute, str):
                        value = columns[step.compute]
                    else:
                        value = step.compute(*(values.pop(source) for source in step.sources))
                except DependsOnOtherRows:
                    raise self._refusal(ast.unparse(step.node)) from None
                values[place] = _like_fitted(value, step.dtype)
            return result.compute(*(values[source] for source in result.sources))

    @staticmethod
    def _refusal(code: str) -> ValueError:
        return ValueError(
            f"{listing([code])} depends on the other rows, on their order or on something that has "
            "changed since the fit, so it would mean something else in new data. Compute the "
            "column beforehand, or write the summary in the formula, as in I(x > x.median()) or "
            "pd.qcut(x, 4), where it is remembered."
        )


def _guarded(compute: Callable[..., Any], *inputs: Any) -> Any:
    return widened(without_overflow(compute, inputs))


def _length(value: Any) -> int:
    return len(value) if getattr(value, "ndim", 1) else -1


def _called_name(node: ast.AST) -> str:
    called = getattr(node, "func", None)
    return getattr(called, "attr", getattr(called, "id", ""))


def evaluate(code: str, columns: Columns, namespace: Mapping[str, Any]) -> Any:
    """Evaluate code that is not needed again on new rows, such as the response."""
    return Expression(code, columns, namespace).value
