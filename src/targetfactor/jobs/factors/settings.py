"""The options of `factors`."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Annotated, Any

from ... import limits
from ...options import forms
from ...options.declaration import Option
from ..settings import FACTOR_COUNT, Frequency, ModelSettings, Targets, estimator_given


@dataclass(frozen=True)
class FactorSettings(ModelSettings):
    """The options of `factors`. `PTFA` itself checks those that are passed on to it."""

    target: Targets
    _: KW_ONLY
    factors: Annotated[
        int | str | None, Option(FACTOR_COUNT, 'The number of factors, or "auto".')
    ] = None
    factor_lags: Annotated[
        int | None, Option(forms.Whole(0, limits.FACTOR_LAGS), "The order of the factors' VAR.")
    ] = None
    relevance: Annotated[
        float | None,
        Option(
            forms.Number("POWER"),
            "Weigh each predictor by this power of its correlation with the targets.",
        ),
    ] = None
    noise: Annotated[
        str | None,
        Option(forms.Text("KIND"), 'The noise covariance: "diagonal", "isotropic" or "full".'),
    ] = None
    noise_lags: Annotated[
        int | None, Option(forms.Whole(0), "1 makes the noise of each series an AR(1).")
    ] = None
    sparsity: Annotated[
        str | None,
        Option(forms.Text("auto"), '"auto" sets loadings to zero, and counts the factors.'),
    ] = None
    n_init: Annotated[
        int | None, Option(forms.Whole(1), "The number of starts of EM, of which the best is kept.")
    ] = None
    model: Annotated[
        Any,
        Option(
            forms.File(),
            "A model file, which supplies the options that are not given. Otherwise they are "
            '"auto" factors, one factor lag, and diagonal noise unless there is a relevance.',
            in_python="It may also be a `PTFA`.",
            settle=estimator_given,
        ),
    ] = None
    rotation: Annotated[
        str,
        Option(
            forms.Choice("targeted", "varimax", "promax"),
            'The rotation of the loadings and factors: "targeted", "varimax" or "promax". The '
            "shocks are always those of the targeted rotation.",
        ),
    ] = "targeted"
    draws: Annotated[
        int,
        Option(
            forms.Whole(2, limits.DRAWS, unless=0),
            "The number of bootstrap draws. With 0, the errors and intervals are blank.",
        ),
    ] = 200
    seed: Annotated[int, Option(forms.Whole(0), "The seed of the bootstrap's random numbers.")] = 0
    jobs: Annotated[
        int | None, Option(forms.Processes(1), "The number of processes for the bootstrap.")
    ] = None
    steps: Annotated[
        int,
        Option(
            forms.Whole(0, limits.HORIZON),
            "The last step of the responses and of the variance decomposition.",
        ),
    ] = 12
    frequency: Frequency = None
    exclude: Annotated[
        str | Sequence[str] | None,
        Option(forms.Spans(), 'Spans such as "2020-03:2020-12" to take as missing.'),
    ] = None
