"""One made-up market, as Obligor and as QuantLib see it."""

import numpy as np
import QuantLib as ql

import obligor as ob

TODAY = "2024-05-03"
_DATES = ["2024-11-04", "2026-05-04", "2029-05-03", "2034-05-03", "2064-05-05"]
_FACTORS = [0.975, 0.915, 0.81, 0.64, 0.19]
_DAYS, _HAZARDS = [365, 1095, 2555, 14600], [0.01, 0.02, 0.035, 0.03]

CURVE = ob.DiscountCurve(dates=_DATES, factors=_FACTORS, date=TODAY)
FIRM = ob.HazardCurve(times=np.divide(_DAYS, 365), hazards=_HAZARDS)
SAFE = ob.HazardCurve.flat(0.0)
ACT_365 = ql.Actual365Fixed()


def day(text):
    return ql.DateParser.parseISO(str(text))


def their_curve():
    ql.Settings.instance().evaluationDate = day(TODAY)
    dates = [day(date) for date in (TODAY, *_DATES)]
    return ql.YieldTermStructureHandle(ql.DiscountCurve(dates, [1, *_FACTORS], ACT_365))


def their_firm():
    dates = [day(TODAY) + days for days in (0, *_DAYS)]
    curve = ql.HazardRateCurve(dates, [_HAZARDS[0], *_HAZARDS], ACT_365)
    return ql.DefaultProbabilityTermStructureHandle(curve)


def their_schedule(issue, maturity, frequency, first=None):
    return ql.Schedule(
        day(issue),
        day(maturity),
        ql.Period(12 // frequency, ql.Months),
        ql.NullCalendar(),
        ql.Unadjusted,
        ql.Unadjusted,
        ql.DateGeneration.Backward,
        ql.Date.isEndOfMonth(day(maturity)),
        day(first) if first else ql.Date(),
    )
