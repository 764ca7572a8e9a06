"""Columns that several kinds of file have."""

from obligor.files.cells import units
from obligor.files.tables.schema import Column

QUALIFIED = (
    "(assumed|assumptions?|est(imated?)?|expected|exp|mean|avg|average|model(l?ed)?|final|input|"
    "used|downturn|reg(ulatory)?|internal|current|isda|senior|snr|unsecured|rate|ratio){0,3}"
)
"""Words beside a figure's name that leave its meaning as it is, as in "LGD estimate"."""

NAME = Column(
    "name",
    "name ticker (reference|ref|legal)?entity(name)? issuer(name)? obligor(name)? "
    "(company|firm|counterparty|borrower|customer|client|credit|curve)(name)? symbol "
    "debtor(name)?|nameof(the)?(entity|issuer|obligor|company|firm|borrower) "
    "ref(erence)?(ent|name|credit|obligor)|referenzschuldner "
    "(markit|bbg|bloomberg|cds|issuer|equity|parent)ticker (short|long|full)name names tic conm "
    "(obligor|entity|issuer|company|firm|counterparty|borrower|customer|client|name|curve)id "
    "red(code)?6? security(name)? sovereign emittent|emetteur|emisor|emittente nom|nombre|nome "
    "unternehmen|firma|societe|empresa|kunde|kreditnehmer|schuldner underlying|reference",
)
DATE = Column(
    "date",
    "date (asof|asat|quote|valuation|val|pricing|price|cob|close|curve|business|market|snap)"
    "(date|dt) asof|asat|cob "
    "(trade|trading|observation|obs|report|reporting|data|reference|ref|value)(date|dt) "
    "dates timeperiod (date)?time(stamp)? day|dt|datum|fecha|stichtag|data|日付|日期 "
    "newdate|datadate|effectivedate",
    in_title=True,
)
CURRENCY = Column(
    "currency", "ccy curr?|crncy (market|local)currency wahrung|devise|divisa|moneda", in_title=True
)
RECOVERY = Column(
    "recovery",
    "recoveryrate (cds)?assumedrecovery(rate)? recoveryassumption rr|rec|recov(rate)?|recrate|r "
    "(cds|real|cdsreal|expected|market|mean|composite|standard)recovery(rate)? "
    "recovery(mean|value) "
    f"{QUALIFIED}(recovery|recov|rr){QUALIFIED} "
    "(tauxde)?recouvrement|(tasade)?recuperacion|erlosquote|verwertungsquote",
    units.SHARE,
    in_title=True,
)
LGD = Column(
    "lgd",
    "lossgivendefault (mean|expected|downturn)lgd|lgd(mean|rate) severity "
    f"{QUALIFIED}(lgd|lossgivendefault|lossseverity){{1,2}}{QUALIFIED} verlustquote",
    units.SHARE,
    in_title=True,
)
TENOR = Column(
    "tenor",
    "(tenor|term|maturity|expiry|horizon)(in)?(y|yrs?|years?|m|months?|days?)? "
    "tenors|maturities|terms (maturity|mat|end|expiry|termination)(date|dt) "
    "(time|years?)tomaturity|ttm years?|yrs|months?|days|t|mty|mat|pillar|bucket|period|time "
    "laufzeit|echeance|maturite|plazo|vencimiento|scadenza datatypefm",
)
SECTOR = Column(
    "sector",
    "industry(sector|group)? business(line)? gics(sector)? segment branche|secteur "
    "(industry|sector|gicssector)(name|class|code)",
)
RATING = Column(
    "rating",
    "(credit|sp|internal|issuer|current|composite|moodys?|fitch)rating (rating)?grade "
    "sp|moodys|fitch rating(class|category|bucket)|risk(rating|grade)",
)
TIER = Column("tier", "seniority(level)? (payment|debt)?rank(ing)? subordination debt(type|class)")
CLAUSE = Column("clause", "doc(umentation)?(clause)? restructuring(type|clause)?")
RISKLESS = Column(
    "zero_rate",
    "(risk(free|less)|rf|interest|discount)(rate)? .*zero(coupon)?(curve|rates?|yields?)? spotrate",
    units.RATE,
)
