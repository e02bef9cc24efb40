"""What a model's formula and functions give on its rows: proof that a rebuilt model is the same."""

from __future__ import annotations

import numpy as np

from ..fitting.setup import Setup
from ..inputs.design import Design
from ..inputs.formula import parse
from ..inputs.functions import CovariatePaths, RowFunction
from ..numerics.arrays import Array
from ..sampling.truncation import TruncationFamily

Values = dict[str, Array]


def values_of(setup: Setup) -> Values:
    """Evaluate each part of a model that rests on code. Each array has shape (any, n)."""
    cohort, spec, source = setup.cohort, setup.spec, setup.cohort.source
    time = cohort.outcome.time
    response = [time, cohort.outcome.entry, cohort.outcome.event]
    if cohort.outcome.causes is not None:
        response.append(cohort.outcome.causes.codes)
    values = {"the response": [part for part in response if part is not None]}
    designs = {"the formula": cohort.design}
    for text in spec.side_formulas:
        designs[repr(text)] = Design(parse(text), source.frame, source.namespace, unquote=False)
    for label, design in designs.items():
        values[label] = [*design.matrix, *([] if design.strata is None else [design.strata])]
    deaths = time[cohort.outcome.event]
    times = [time, *(np.full(len(time), t) for t in np.quantile(deaths, [0, 0.25, 0.5, 0.75, 1]))]
    if isinstance(paths := setup.settings.time_varying, CovariatePaths):
        for function in paths.functions:
            values[function.name] = [function.unchecked(at) for at in times]
    with np.errstate(all="ignore"):
        if (weight := setup.settings.sampling_weight) is not None:
            own = weight.function
            weigh = own.unchecked if isinstance(own, RowFunction) else own
            values["sampling_weight"] = [weigh(at) for at in times]
        if isinstance(law := spec.truncation, TruncationFamily):
            entry = time if cohort.outcome.entry is None else cohort.outcome.entry
            params = np.asarray(law.start(entry), dtype=np.float64)
            # At its start a family may be the uniform law, whatever else it can be.
            values["truncation"] = [law.cumulative(time, at) for at in (params, params + 0.1)]
        elif law is not None and not isinstance(law, str):
            values["truncation"] = [law.cdf(time)]
    return {
        label: np.nan_to_num(np.reshape(part, (-1, len(time))).astype(float), posinf=0, neginf=0)
        for label, part in values.items()
    }


def digest(values: Values) -> dict[str, Array]:
    """Reduce each row of values to a weighted sum, and a size against which to judge it."""
    return {
        label: np.stack([part @ np.cos(np.arange(part.shape[1])), np.abs(part).sum(axis=1)])
        for label, part in values.items()
    }


def changed(saved: dict[str, Array], setup: Setup) -> list[str]:
    """Name the parts of a model that no longer give the values of a saved digest."""
    found = digest(values_of(setup))
    return [
        label
        for label, old in saved.items()
        if label not in found
        or found[label].shape != old.shape
        or (np.abs(found[label] - old) > 1e-9 * old[1]).any()
    ]
