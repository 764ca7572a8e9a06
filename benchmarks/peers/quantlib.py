"""The CDS jobs in QuantLib's ISDA model. Every object that can be reused is built untimed."""

import numpy as np
import QuantLib as ql

from benchmarks.inputs import RECOVERY, TENORS, TODAY

NAME = f"QuantLib {ql.__version__}"
_CALENDAR = ql.WeekendsOnly()
_BASIS_POINT = 1e-4


def _day(date):
    return ql.DateParser.parseISO(str(date))


class Market:
    """One curve whose helpers are reused: a name is bootstrapped by setting eight quotes."""

    def __init__(self, rates):
        self.today = ql.Settings.instance().evaluationDate = _day(TODAY)
        dates, factors = [self.today, *map(_day, rates.dates)], [1.0, *rates.factors]
        self.discount = ql.YieldTermStructureHandle(
            ql.DiscountCurve(dates, factors, ql.Actual365Fixed())
        )
        self.quotes = [ql.SimpleQuote(0.01) for _ in TENORS]
        helpers = [
            ql.SpreadCdsHelper(
                ql.QuoteHandle(quote), ql.Period(tenor), 0, _CALENDAR, ql.Quarterly, ql.Following,
                ql.DateGeneration.CDS2015, ql.Actual360(), RECOVERY, self.discount, True, True,
                ql.Date(), ql.Actual360(True), True, ql.CreditDefaultSwap.ISDA,
            )
            for quote, tenor in zip(self.quotes, TENORS, strict=True)
        ]  # fmt: skip
        self.curve = ql.PiecewiseFlatHazardRate(self.today, helpers, ql.Actual365Fixed())
        self.live_engine = self._engine(self.curve)
        self._swaps = {}

    def bootstrap(self, spreads):
        """The probability of default within five years, for each row of `spreads`."""
        found = []
        for row in spreads.tolist():
            self._quote(row)
            found.append(self.curve.defaultProbability(5.0))
        return found

    def engines(self, curves):
        """An engine for each of Obligor's hazard curves."""
        dates = [self.today + round(365 * t) for t in (0, *curves.times)]
        return [
            self._engine(ql.HazardRateCurve(dates, [row[0], *row], ql.Actual365Fixed()))
            for row in curves.hazards.tolist()
        ]

    def swaps(self, trades):
        """A contract for a notional of 1 for each trade; trades with the same terms share one."""
        terms = list(zip(trades["maturity"].tolist(), trades["coupon"].tolist(), strict=True))
        for maturity, coupon in set(terms) - self._swaps.keys():
            self._swaps[maturity, coupon] = self._swap(_day(maturity), coupon)
        return [self._swaps[own] for own in terms]

    @staticmethod
    def upfronts(swaps, engines):
        found = []
        for swap, engine in zip(swaps, engines, strict=True):
            swap.setPricingEngine(engine)
            found.append(swap.fairUpfront())
        return np.array(found)

    def ladders(self, swaps, spreads):
        """The change in each contract as each quote of its row rises by a basis point."""
        found = []
        for swap, row in zip(swaps, spreads.tolist(), strict=True):
            self._quote(row)
            swap.setPricingEngine(self.live_engine)
            value = swap.NPV()
            for quote, spread in zip(self.quotes, row, strict=True):
                quote.setValue(spread + _BASIS_POINT)
                found.append(swap.NPV() - value)
                quote.setValue(spread)
        return np.reshape(found, spreads.shape)

    def _quote(self, spreads):
        for quote, spread in zip(self.quotes, spreads, strict=True):
            quote.setValue(spread)

    def _engine(self, curve):
        curve.enableExtrapolation()
        handle = ql.DefaultProbabilityTermStructureHandle(curve)
        return ql.IsdaCdsEngine(handle, RECOVERY, self.discount)

    def _swap(self, maturity, coupon):
        schedule = ql.Schedule(
            self.today, maturity, ql.Period("3M"), _CALENDAR, ql.Following, ql.Unadjusted,
            ql.DateGeneration.CDS, False,
        )  # fmt: skip
        return ql.CreditDefaultSwap(
            ql.Protection.Buyer, 1.0, 0.0, coupon, schedule, ql.Following, ql.Actual360(), True,
            True, self.today, ql.Date(), ql.FaceValueClaim(), ql.Actual360(True), True,
            self.today, 3,
        )  # fmt: skip
