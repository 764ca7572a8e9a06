"""The columns of each kind of quote and of rate files. They import no model, so cost little."""

from dataclasses import replace

from obligor.files.cells import units
from obligor.files.tables.columns import (
    CLAUSE,
    CURRENCY,
    DATE,
    LGD,
    NAME,
    RECOVERY,
    RISKLESS,
    TENOR,
    TIER,
)
from obligor.files.tables.schema import OTHERS, TENORS, Column, Schema

_ONE_NAME = replace(NAME, in_title=True)
_UNIT = Column("unit", "units|(quote|spread|rate)units?")
_MID = "(mid|last|close|composite)"

CDS_QUOTES = Schema(
    what="CDS quotes",
    expected="a name with spreads under tenors such as 5Y, or name, tenor and spread",
    main="spread upfront",
    needs=(
        (TENORS,),
        ("spread",),
        ("quoted_spread",),
        ("upfront",),
        ("bid", "ask"),
        ("tenor", OTHERS),
        ("date", OTHERS),
    ),
    columns=(
        _ONE_NAME,
        DATE,
        TENOR,
        Column(
            "quoted_spread",
            f"(cds)?(quoted?|conv|conventional|flat){_MID}?spreads?{_MID}? quoted|conventional",
            units.SPREAD,
        ),
        Column(
            "upfront",
            f"(cds)?(points?|clean)?upfronts?(points?|fee|quote)?{_MID}? puf|uf|points",
            units.UPFRONT,
        ),
        Column(
            "spread",
            f"(cds)?{_MID}?par{_MID}?spreads?{_MID}? spread "
            f"(cds|credit|market)?{_MID}?(spreads?|sprd|spd){_MID}? "
            "cds(mid|quote|premium|rate|level)? par|mid|pxmid|premium|quotes? pxlast|last(price)? "
            "aufschlag|ecart|diferencial",
            units.SPREAD,
        ),
        Column("bid", "(cds|par|px)?(spread)?bid(spread)?", units.SPREAD),
        Column("ask", "(cds|par|px)?(spread)?(ask|offer)(spread)?", units.SPREAD),
        Column(
            "coupon",
            "(running|fixed|standard|cds)(coupon|spread|rate) running|cpn|couponrate",
            units.RUNNING_COUPON,
            in_title=True,
        ),
        RECOVERY,
        LGD,
        TIER,
        CURRENCY,
        CLAUSE,
        RISKLESS,
        Column("quote_type", "(quote|quoting|spread)(type|convention|style|kind)|convention|type"),
        _UNIT,
    ),
)

BOND_QUOTES = Schema(
    what="bond prices",
    expected="issuer, maturity, coupon and price",
    main="coupon",
    needs=(
        ("maturity", "price"),
        ("maturity", "dirty_price"),
        ("maturity", "coupon", "bid", "ask"),
        ("maturity", "coupon", "market_value", "face"),
        # Not enough to read, but enough to say what is missing.
        ("maturity", "yield"),
    ),
    columns=(
        Column("name", f"issuer(name)? {NAME.aliases} holdings?(name)?|(security)?description"),
        Column(
            "date",
            DATE.aliases.replace(
                "|effectivedate", " (position|holdings?)date settle(ment)?(date)?"
            ),
            in_title=True,
        ),
        Column(
            "maturity",
            "(final)?maturity(date|dt)? mat(date|dt)?|mty|redemption(date)?|falligkeit "
            + TENOR.aliases,
        ),
        Column(
            "coupon",
            "(coupon|cpn)(rate)? kupon|cupon|cedola interestrate|rate|couponyield",
            units.BOND_COUPON,
        ),
        Column(
            "dirty_price",
            "(dirty|full|gross|invoice)(price|px)?|(price|px)(dirty|full|(incl.*|with|plus)accrued.*)",
            units.PRICE,
        ),
        Column(
            "price",
            f"(clean|flat)(price|px)?|(price|px)clean price {_MID}(price|px)|(px|price){_MID} "
            "(market|bond|quoted|closing)price|priceper100|px|kurs|prix|precio|prezzo "
            "mid|last|close (current|latest|eval(uated)?|last(sale|traded?)|traded?)price",
            units.PRICE,
        ),
        Column("bid", "(px)?bid(price|px)?", units.PRICE),
        Column("ask", "(px)?(ask|offer)(price|px)?", units.PRICE),
        Column(
            "yield", f"({_MID}|bid|ask|offer|lastsale)?(yield|yld|yt[mw])(to.*|{_MID}|bid|ask)?"
        ),
        Column("market_value"),
        Column("face", "(shares)?(par|face|nominal)(value|amount)?|principal(amount)?"),
        Column("id", "isin cusip sedol identifier|(bond|security)id"),
        Column("frequency", "(coupon|cpn|payment)?freq(uency)?|(coupons|payments)(per|a)year"),
        Column("day_count", "daycount(convention|basis|des)?|daycntdes|dcc"),
        Column("asset_class", "(asset|security|instrument|holding)type"),
        Column("coupon_type", "cpntype? (bond|rate)?type"),
        Column("maturity_type", "mtytype?"),
        RECOVERY,
        LGD,
        TIER,
        # In a fund's holdings, plain "Currency" is the fund's own.
        replace(CURRENCY, aliases=f"(market|local)currency currency {CURRENCY.aliases}"),
    ),
)

_FIRM = (
    _ONE_NAME,
    DATE,
    Column(
        "equity",
        "(equity)?(market|mkt|curmkt)cap(itali[sz]ation)?|mcap equity(market)?value|"
        "(market)?value(of)?equity|mve|marketequity equity marketvalue|e",
    ),
    Column(
        "price",
        "(close|closing)(price|last)?|closelast price "
        "(share|stock|last|equity)price|pxlast|last|prc|prccd "
        "adj(usted)?close(price)? schluss(kurs)?|kurs|cloture|dernier|cierre|ultimo|"
        "zuletzt|zamkniecie",
    ),
    Column(
        "shares",
        "shares?(outstanding|out|count)|(numberof|num|no|outstanding)shares|shrout|eqyshout|cshoc",
        in_title=True,
    ),
    Column(
        "debt",
        "default(point|barrier) "
        "(total|book|face)debt|debt(face|value|facevalue)|facevalue(ofdebt)? "
        "(total)?liabilities|bstotliab2|shortandlongtermdebt barrier|d",
        in_title=True,
    ),
    Column(
        "short_term_debt",
        "(st|short|current)(debt|liabilities)|debt(st|short(term)?)|dlcq?|bsstborrow",
    ),
    Column(
        "long_term_debt",
        "(lt|long|noncurrent|longterm)(debt|liabilities)|debt(lt|long(term)?)|dlttq?|bsltborrow",
    ),
    Column("maturity", "(debt)?(maturity|horizon|tenor|term)(in)?(y|yrs?|years?|months?)? t"),
    Column("zero_rate", f"{RISKLESS.aliases} rate|r", units.RATE),
    CURRENCY,
)

EQUITY_SNAPSHOT = Schema(
    what="equity values",
    expected="name, equity, volatility and debt",
    main="volatility",
    needs=(("equity", "volatility"), ("price", "volatility")),
    columns=(
        *_FIRM,
        Column(
            "volatility",
            r"(\d+[dmy])?(equity|stock|share|eq|implied|hist(orical)?|reali[sz]ed|annual(i[sz]ed)?)*"
            r"(volatility|vol)(equity|e|\d+[dmy])? sigma(e|equity)?|equitysigma",
            units.VOLATILITY,
        ),
    ),
)

EQUITY_HISTORY = Schema(
    what="a price history",
    expected="date and price",
    needs=(("date", "equity"), ("date", "price"), ("date", OTHERS)),
    columns=(*_FIRM, Column("volume", "vol"), Column("open"), Column("high"), Column("low")),
)

RATES = Schema(
    what="a rate curve",
    expected="rates under tenors such as 5Y, or tenor and rate, or date and discount_factor",
    main="rate",
    family="rates",
    needs=(
        (TENORS,),
        ("tenor", "rate"),
        ("date", "rate"),
        ("discount_factor",),
        ("tenor", OTHERS),
        ("date", OTHERS),
    ),
    columns=(
        DATE,
        TENOR,
        Column("discount_factor", "df|discount(factors)?|disc(fact|factor)?|factor|zeroprice"),
        Column(
            "rate",
            ".*(zero|spot)(coupon)?(rates?|yields?|curve)?(cont.*|cc|annual.*)?|zc(rate)? "
            "(treasury)?par(rates?|yields?|curve)?|cmt|ust|treasury(rate|yield)? "
            "(sofr|ois|estr|sonia|libor|euribor|swap|deposit)+(rates?|curve)? rate "
            "(market|interest|riskfree|mid)?(rates?|yields?) "
            "obsvalue|value|mid|quote|pxlast|last|r "
            "zins(satz)?|taux|tasa|tipo|tasso",
            units.RATE,
        ),
        CURRENCY,
        Column("type", "instrument(type)?|(rate|quote)type|kind"),
        _UNIT,
    ),
)
