"""The options of `index`."""

from dataclasses import KW_ONLY, dataclass
from typing import Annotated

from ... import limits
from ...options import forms
from ...options.declaration import Option
from ..settings import FACTOR_COUNT, Frequency, ModelSettings, Targets


@dataclass(frozen=True)
class IndexSettings(ModelSettings):
    """The options of `index`."""

    target: Targets
    _: KW_ONLY
    factors: Annotated[
        int | str | None,
        Option(
            FACTOR_COUNT,
            "The number of factors; by default four. With one, as in the paper, the target hardly "
            "changes the index.",
        ),
    ] = None
    relevance: Annotated[
        float | None,
        Option(
            forms.Number("POWER"),
            "Weigh each predictor by this power of its absolute correlation with the target. The "
            "default is 2; with one factor it is 0, which weighs all alike.",
        ),
    ] = None
    lead: Annotated[
        int,
        Option(
            forms.Whole(0, limits.HORIZON), "Aim at the target this many of its own periods ahead."
        ),
    ] = 0
    joint: Annotated[
        bool,
        Option(
            forms.Switch(),
            "Build one index for all the targets, at the lowest of their frequencies. It rises "
            "with the first.",
        ),
    ] = False
    anchor: Annotated[
        str | None,
        Option(forms.OneName(), "A predictor that the index rises with, instead of the target."),
    ] = None
    frequency: Frequency = None
