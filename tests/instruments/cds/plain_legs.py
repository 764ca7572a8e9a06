"""The legs of a CDS from the written conventions, one period at a time, by SciPy's quadrature."""

import datetime as dt
from itertools import pairwise

from scipy.integrate import quad

DAY = dt.timedelta(1)


def weekday(date):
    return date if date.weekday() < 5 else weekday(date + DAY)


def plain_legs(today, maturity, density, survival, discount, start=None, breaks=()):
    """Protection for a loss of 1, and the clean annuity. The functions take years."""
    today, maturity = dt.date.fromisoformat(today), dt.date.fromisoformat(maturity)
    years = range(today.year - 1, maturity.year + 1)
    dates = [weekday(dt.date(year, month, 20)) for year in years for month in (3, 6, 9, 12)]
    dates = [date for date in dates if date < maturity]
    first = max(date for date in dates if date <= today + DAY)
    first = first if start is None else max(first, dt.date.fromisoformat(start))
    periods = pairwise([first, *(date for date in dates if date > first), maturity + DAY])
    protection = annuity = 0.0
    for begin, end in periods:
        a, b = ((date - DAY - today).days / 365 for date in (begin, end))
        paid = weekday(maturity) if end > maturity else end
        annuity += (end - begin).days / 360 * discount((paid - today).days / 365) * survival(b)
        low = max(a, 0)
        points = [t for t in breaks if low < t < b] or None
        options = {"points": points, "epsabs": 1e-13, "epsrel": 1e-11, "limit": 200}
        protection += quad(lambda t: discount(t) * density(t), low, b, **options)[0]
        accrual = quad(
            lambda t, a=a: (t - a + 1 / 730) * discount(t) * density(t), low, b, **options
        )
        annuity += accrual[0] * 365 / 360
    settled = weekday(weekday(weekday(today + DAY) + DAY) + DAY)
    accrued = max((today + DAY - first).days, 0) / 360
    return protection, annuity - accrued * discount((settled - today).days / 365)
