"""The options of `index`."""

from dataclasses import KW_ONLY, dataclass
from typing import Annotated

from ... import limits
from ...options.declaration import OneOrMore, Option
from ...options.forms import NameList, Number, OneName, Switch, Whole
from ..settings import FACTOR_COUNT, FrequencySettings, ModelSettings


@dataclass(frozen=True)
class IndexSettings(FrequencySettings, ModelSettings):
    """The options of `index`."""

    target: Annotated[OneOrMore, Option(NameList())]
    """The series to aim at: one or several, by name or pattern."""
    _: KW_ONLY
    factors: Annotated[int | str | None, Option(FACTOR_COUNT)] = None
    """The number of factors; by default four. With one, as in the paper, the target hardly changes
    the index."""
    relevance: Annotated[float | None, Option(Number("POWER"))] = None
    """Weigh each predictor by this power of its absolute correlation with the target. The default
    is 2; with one factor it is 0, which weighs all alike."""
    lead: Annotated[int, Option(Whole(0, limits.HORIZON))] = 0
    """Aim at the target this many of its own periods ahead."""
    joint: Annotated[bool, Option(Switch())] = False
    """Build one index for all the targets, at their lowest frequency. It rises with the first."""
    anchor: Annotated[str | None, Option(OneName())] = None
    """A predictor that the index should rise with, instead of the target."""
