"""Runs in a peer's own environment, where Obligor is absent, and times the jobs that it is sent.

Each job prepares its inputs and returns the function to be timed.
"""

import io
import pickle
import statistics
import sys
import time

import numpy as np

_BURST_SECONDS = 0.15


def two_equations(equity, volatility, debt, rate):
    # The bare solver, without the package's firm and result objects.
    from merton.calibration._solvers import solve_two_equation

    firms = list(zip(equity.tolist(), volatility.tolist(), debt.tolist(), strict=True))
    return lambda: [solve_two_equation(E=e, sigma_E=v, D=d, r=rate, T=1.0)[:2] for e, v, d in firms]


def likelihood(equity, debt, rate):
    from merton.calibration.duan_mle import duan_mle

    def estimate():
        found = duan_mle(
            equity_series=equity, debt=debt, rf=rate, T=1.0, survivor_bias_correction=False
        )
        return found.asset_vol, np.sqrt(found.covariance[1, 1])

    return estimate


def recursion(probabilities, units, correlation, nodes):
    from financepy.models.gauss_copula_onefactor import loss_dbn_recursion_gcd

    loadings = np.full(len(units), np.sqrt(correlation))
    return lambda: loss_dbn_recursion_gcd(len(units), probabilities, units, loadings, nodes)


def serve():
    answers, sys.stdout = sys.stdout.buffer, io.StringIO()  # FinancePy prints a banner.
    while sys.stdin.buffer.peek(1):
        job, arguments = pickle.load(sys.stdin.buffer)
        work = globals()[job](**arguments)
        times, end = [], time.perf_counter() + _BURST_SECONDS
        while (start := time.perf_counter()) < end or not times:
            answer = work()
            times.append(time.perf_counter() - start)
        pickle.dump((statistics.median(times), np.asarray(answer).tolist()), answers)
        answers.flush()


if __name__ == "__main__":
    serve()
