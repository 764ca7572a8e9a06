"""What a valuation may assume of a model, and the refusal where it may not."""

from obligor.models.base import Model, require_model
from obligor.models.intensity.default_tree import DefaultTree
from obligor.models.intensity.hazard_curve import HazardCurve
from obligor.numerics.errors import InputError


def require_independent(model: object, purpose: str) -> Model:
    """`model`, if its default is independent of the rates."""
    model = require_model(model, purpose)
    if model.depends_on_rates:
        raise InputError(
            f"{purpose} needs a default that is independent of the rates, which this "
            f"{type(model).__name__} does not give. Use one that is, or a HazardCurve."
        )
    return model


def require_known_hazard(model: object, purpose: str) -> Model:
    """`model`, if survival is all that tomorrow can reveal about the firm's credit.

    Under other models the spread moves at random, which an option is worth something for.
    """
    if not isinstance(model, HazardCurve | DefaultTree):
        raise InputError(
            f"{purpose} needs a hazard that is known in advance, but under "
            f"{type(model).__name__} the spread is random. Use HazardCurve or DefaultTree."
        )
    return model
