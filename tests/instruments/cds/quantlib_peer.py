"""The same contracts and curves in QuantLib."""

import numpy as np
import QuantLib as ql

CALENDAR = ql.WeekendsOnly()


def day(date):
    return ql.DateParser.parseISO(str(date))


def discount_curve(curve):
    ql.Settings.instance().evaluationDate = day(curve.date)
    # QuantLib's ISDA engine ends the protection at the last node, so one is put far out.
    dates = [day(curve.date), *map(day, curve.dates), day(curve.date) + 40 * 365]
    peer = ql.DiscountCurve(dates, [1.0, *curve.factors, curve.discount(40)], ql.Actual365Fixed())
    return ql.YieldTermStructureHandle(peer)


def hazard_curve(date, model):
    dates = [day(date) + int(n) for n in np.rint(np.append(0, model.times) * 365)]
    peer = ql.HazardRateCurve(dates, [model.hazards[0], *model.hazards], ql.Actual365Fixed())
    peer.enableExtrapolation()
    return ql.DefaultProbabilityTermStructureHandle(peer)


def roll_rule(date):
    late = np.datetime64(date) >= np.datetime64("2015-12-21")
    return ql.DateGeneration.CDS2015 if late else ql.DateGeneration.CDS


def standard_cds(date, maturity, coupon, calendar=CALENDAR):
    schedule = ql.Schedule(
        day(date), maturity, ql.Period("3M"), calendar, ql.Following, ql.Unadjusted,
        ql.DateGeneration.CDS, False,
    )  # fmt: skip
    return ql.CreditDefaultSwap(
        ql.Protection.Buyer, 1.0, 0.0, coupon, schedule, ql.Following, ql.Actual360(), True, True,
        day(date), ql.Date(), ql.FaceValueClaim(), ql.Actual360(True), True, day(date), 3,
    )  # fmt: skip
