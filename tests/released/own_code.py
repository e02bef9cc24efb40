"""A user's own law and functions."""

import numpy as np

import lbsurv


class Linear(lbsurv.TruncationFamily):
    names = ("slope",)

    def start(self, entry):
        return np.zeros(1)

    def log_density(self, times, params):
        return np.log1p(params[0] * times)

    def cumulative(self, times, params):
        return times + params[0] * times**2 / 2


def tripled(values):
    return 3 * values


def root(times):
    return times**0.5
