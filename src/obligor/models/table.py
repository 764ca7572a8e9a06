"""The table of models, by the names that the command line and saved fits use."""

from importlib import import_module

from obligor.models.base import Model
from obligor.numerics.errors import unknown

# Paths, not classes, so that a job imports only the models that it uses.
MODELS = {
    "hazard": "intensity.hazard_curve.HazardCurve",
    "jump-diffusion": "structural.jump_diffusion.JumpDiffusion",
    "black-cox": "structural.black_cox.BlackCox",
    "merton": "structural.merton.Merton",
    "merton-jumps": "structural.merton_jumps.MertonJumps",
    "affine": "intensity.affine.AffineIntensity",
    "gaussian": "intensity.gaussian.GaussianIntensity",
    "firm-hazard": "intensity.firm_hazard.FirmValueHazard",
    "ratings": "intensity.ratings.RatingChain",
    "unknown-barrier": "incomplete.unknown_barrier.UnknownBarrier",
    "noisy-assets": "incomplete.noisy_assets.NoisyAssets",
    "creditgrades": "incomplete.creditgrades.CreditGrades",
}
_NAMES = {path.rpartition(".")[2]: name for name, path in MODELS.items()}


def model_class(name: str) -> type[Model]:
    """The model called `name` on the command line. Its class name serves too."""
    key = _NAMES.get(name, name.strip().lower().replace("_", "-"))
    if key not in MODELS:
        raise unknown("model", name, MODELS)
    module, _, cls = MODELS[key].rpartition(".")
    found: type[Model] = getattr(import_module(f"obligor.models.{module}"), cls)
    return found


def model_name(cls: type[Model]) -> str:
    """The command-line name of a model, or the class name of one that is not in the table."""
    return _NAMES.get(cls.__name__, cls.__name__)
