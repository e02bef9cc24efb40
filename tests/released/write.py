"""Record a release: its names, its numbers, and fits as its users would have stored them.

Run this once on a release, as ``python -m tests.released.write``. All the data are simulated.
"""

import inspect
import json
import pickle
from pathlib import Path

import joblib
import numpy as np

import lbsurv
from lbsurv.__main__ import _parser

from ..helpers import EVERY, FORMULA, TOTAL, cohort, fit, quiet
from ..saved.write import NEW, findings

NULL = "Surv(y, a, delta) ~ 1"
# Run as a user's script, so that the stored code names no folder of the machine that wrote it.
OWN = {"__name__": "__main__"}
exec(compile(Path(__file__).with_name("own_code.py").read_text(), "analysis.py", "exec"), OWN)
Linear, tripled, root = OWN["Linear"], OWN["tripled"], OWN["root"]
# What a Python other than the writer's must be given again.
FUNCTIONS = {"tripled": tripled, "sampling_weight": root, "truncation": Linear()}


def public_objects():
    """Return the exported names, and one of each kind of object that they return."""
    data = cohort()
    objects = {name: getattr(lbsurv, name) for name in lbsurv.__all__ if name != "datasets"}
    objects.update({name: getattr(lbsurv.datasets, name) for name in lbsurv.datasets.__all__})
    for family, estimator in dict(EVERY).items():
        results = fit(family, estimator, data)
        objects[f"{family} results"], objects[f"{family} model"] = results._results, results.model
    objects["comparison"] = lbsurv.compare(results)
    objects["summary"] = results.summary()
    objects["study"] = lbsurv.simulation_study(
        lambda n, rng: data, {"mle": lambda d: lbsurv.cox(FORMULA, d)}, {"x1": 0}, 9, n_replicates=2
    )
    with quiet():
        objects["curves"] = lbsurv.survfit(NULL, data)
    objects["check"] = lbsurv.stationarity_test(NULL, data)
    return objects


def signature(function):
    return [
        [p.name, p.kind.name, "required" if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def interface():
    """Map each public name to its arguments, or to None if it is not called."""
    names = {}
    for label, item in public_objects().items():
        names[label] = None
        if inspect.isfunction(item):
            names[label] = signature(item)
        elif not isinstance(item, str):
            kind = item if inspect.isclass(item) else type(item)
            own = [c for c in kind.__mro__ if c.__module__.startswith("lbsurv")]
            members = {name for c in own for name in vars(c)}
            if item is not kind:
                members |= set(vars(item))
            elif inspect.isfunction(kind.__init__):
                names[label] = signature(kind.__init__)
            for name in sorted(name for name in members if not name.startswith("_")):
                member = getattr(kind, name, None)
                called = inspect.isfunction(member) or inspect.ismethod(member)
                names[f"{label}.{name}"] = signature(member) if called else None
    for action in _parser()._actions:
        names.update(dict.fromkeys(action.option_strings))
    return names


def numbers(family, estimator):
    return findings(fit(family, estimator, cohort(200, seed=1)))


def stored_fits():
    data, left = cohort(120), "Surv(y, a, delta) ~ "
    with quiet():
        return {
            "plain.pickle": lbsurv.cox(FORMULA + " + strata(site)", data).fit(),
            "unwrapped.pickle": lbsurv.transformation(FORMULA, data).fit()._results,
            "dump.joblib": lbsurv.aft(FORMULA, data, estimator="gehan", censoring="~ site").fit(),
            "estimated-law.lbsurv": lbsurv.cox(FORMULA, data, truncation="weibull").fit(),
            "own-family.lbsurv": lbsurv.cox(FORMULA, data, truncation=Linear()).fit(),
            "own-function.lbsurv": lbsurv.cox(left + "x1 + tripled(x2)", data).fit(),
            "own-weight.lbsurv": lbsurv.cox(TOTAL, data, sampling_weight=root).fit(),
            "clustered.lbsurv": lbsurv.cox(
                FORMULA, data, weights=1 + np.arange(120) % 3, groups=np.arange(120) // 2
            ).fit(),
        }


def dump(path, table):
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in table.items())
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def main():
    folder = Path(__file__).parent / lbsurv.__version__
    folder.mkdir()
    dump(folder / "interface.json", interface())
    dump(folder / "numbers.json", {" ".join(pair): numbers(*pair) for pair in EVERY})
    fits = stored_fits()
    dump(folder / "stored.json", {name: findings(results) for name, results in fits.items()})
    for name, results in fits.items():
        if name.endswith(".lbsurv"):
            results.save(folder / name)
        elif name.endswith(".joblib"):
            joblib.dump(results, folder / name)
        else:
            (folder / name).write_bytes(pickle.dumps(results))
    data = cohort(120)
    others = {
        "model": lbsurv.aft(FORMULA, data, estimator="mle"),
        "response": lbsurv.Surv(NEW["x2"].tolist()),
        "comparison": lbsurv.compare(*(fit("cox", e, data) for e in ("mle", "delayed-entry"))),
    }
    for name, item in others.items():
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(item))


if __name__ == "__main__":
    main()
