from obligor.instruments.pricing import price as price
from obligor.market.vasicek import Vasicek as Vasicek
from obligor.models.base import FirmModel as FirmModel
from obligor.models.base import Model as Model
from obligor.models.default_time import DefaultTimeModel as DefaultTimeModel
from obligor.models.intensity.hazard_curve import HazardCurve as HazardCurve
from obligor.models.recovery import RecoveryOfAssets as RecoveryOfAssets
from obligor.models.recovery import RecoveryOfFace as RecoveryOfFace
from obligor.models.recovery import RecoveryOfMarket as RecoveryOfMarket
from obligor.models.recovery import RecoveryOfTreasury as RecoveryOfTreasury
from obligor.models.recovery import Seniority as Seniority
from obligor.models.recovery import Writedown as Writedown
from obligor.models.search import Prior as Prior
from obligor.models.search import Search as Search
from obligor.numerics.errors import InputError as InputError
from obligor.numerics.errors import ModelWarning as ModelWarning

__version__: str
