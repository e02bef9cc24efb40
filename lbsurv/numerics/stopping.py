"""When each kind of search stops: for a fit, and for a resample that starts from that fit.

A resample takes its last step without evaluating it. Each of these looser tolerances then leaves it
a few hundredths of a standard error from its root.
"""

from typing import NamedTuple

# On the Newton decrement, the squared length of the step in standard errors.
TOLERANCE = 1e-13


class Stopping(NamedTuple):
    fit: float
    resample: float

    def tolerance(self, warm: bool) -> float:
        return self.resample if warm else self.fit


COEFFICIENTS = Stopping(TOLERANCE, 0.05)
# Most of this decrement belongs to the baseline, which a resample does not report.
WITH_BASELINE = Stopping(TOLERANCE, 0.5)
# An estimated law may be barely determined, and then one more step is not enough.
WITH_LAW = Stopping(TOLERANCE, 1e-6)
# On the length of a step along the sphere, in widths of the smoothing.
DIRECTION = Stopping(1e-7, 0.02)
