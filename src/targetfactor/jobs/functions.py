"""The jobs' public functions. Each imports its work when it is called, so that help is quick."""

from pathlib import Path
from typing import TYPE_CHECKING

from ..files import prepare_folder
from ..options.declaration import declared
from .backtest.settings import BacktestSettings
from .factors.settings import FactorSettings
from .forecast.settings import ForecastSettings
from .index.settings import IndexSettings
from .inspect.settings import InspectSettings
from .nowcast.settings import NowcastSettings
from .settings import with_targets_matched
from .track_record.settings import TrackRecordSettings

if TYPE_CHECKING:
    from .backtest.result import Backtest
    from .factors.result import Factors
    from .forecast.result import Forecast
    from .index.result import Index
    from .inspect.result import Inspection
    from .nowcast.result import Nowcast
    from .track_record.result import TrackRecord


@declared(ForecastSettings, "targetfactor.jobs.forecast.result:Forecast")
def forecast(settings: ForecastSettings) -> "Forecast":
    """Forecast each target's path from the latest data, with intervals and drivers.

    Every series is a predictor, the targets included.

    Returns
    -------
    Forecast
        Its table `forecasts` has a row for each target and horizon, and `drivers` splits each mean
        among the series.

    Examples
    --------
    >>> import targetfactor as tf
    >>> result = tf.forecast("us-macro", "unemp", horizons=[1, 2], units="level")
    >>> result.forecasts[["target", "period", "horizon"]]
      target  period  horizon
    0  unemp  2009Q4        1
    1  unemp  2010Q1        2
    """
    from .forecast.run import run_forecast

    return run_forecast(with_targets_matched(settings))


@declared(BacktestSettings, "targetfactor.jobs.backtest.result:Backtest")
def backtest(settings: BacktestSettings) -> "Backtest":
    """Forecast from every past origin, and score the models.

    Each origin uses only what was known then. Unless a window is given, the window expands. In
    real time every vintage is forecast from, as `forecast` would on it alone.

    Returns
    -------
    Backtest
        Its table `forecasts` has every past forecast, and `scores` has each model's accuracy.

    Examples
    --------
    >>> import targetfactor as tf
    >>> result = tf.backtest("us-macro", "unemp", models=["ar", "mean"], first_origin="2008")
    >>> result.scores[["model", "horizon", "n"]]
      model  horizon  n
    0    ar        1  6
    1  mean        1  6
    """
    from .backtest.run import run_backtest

    return run_backtest(with_targets_matched(settings))


@declared(NowcastSettings, "targetfactor.jobs.nowcast.result:Nowcast")
def nowcast(settings: NowcastSettings) -> "Nowcast":
    """Nowcast a slow target from a ragged edge, with news.

    It estimates the target's last unpublished, current and next period. Frequencies and aggregation
    follow from the dates and transformations. In real time it follows the nowcast through all the
    vintages or, given a period, from a year before that until it is published.

    Returns
    -------
    Nowcast
        Its table `nowcast` has a row for each target and period. Given `previous`, `news` says
        which releases moved the estimates.

    Examples
    --------
    >>> import targetfactor as tf
    >>> result = tf.nowcast("simulated-economy", "GDP")
    >>> result.nowcast[["target", "period"]]
      target  period
    0    GDP  2025Q4
    1    GDP  2026Q1
    """
    from .nowcast.run import run_nowcast

    if settings.save_model is not None:
        prepare_folder(Path(settings.save_model).parent)
    result = run_nowcast(with_targets_matched(settings))
    if settings.save_model is not None:
        result.model.save(settings.save_model, keep_data=settings.keep_data)
    return result


@declared(TrackRecordSettings, "targetfactor.jobs.track_record.result:TrackRecord")
def track_record(settings: TrackRecordSettings) -> "TrackRecord":
    """Nowcast anew from every past origin, and score that beside benchmarks.

    In real time each origin sees its own vintage. Otherwise it sees today's values, with the data's
    ragged edge moved back to it.

    Returns
    -------
    TrackRecord
        Its table `nowcasts` has every past nowcast, and `scores` has their accuracy in each month
        of the quarter, or its like.

    Examples
    --------
    >>> import targetfactor as tf
    >>> result = tf.track_record("simulated-economy", "GDP", "2025-07", columns=["IP", "PMI"])
    >>> result.scores["step"].tolist()
    [1, 2, 3]
    """
    from .track_record.run import run_track_record

    return run_track_record(settings)


@declared(IndexSettings, "targetfactor.jobs.index.result:Index")
def index(settings: IndexSettings) -> "Index":
    """Build an index of the predictors for each target.

    It comes from a dynamic model, which allows gaps and mixed frequencies.

    Returns
    -------
    Index
        Its table `index` has a row for each period, and `contributions` splits each value among the
        series.

    Examples
    --------
    >>> import targetfactor as tf
    >>> result = tf.index("us-macro", "realgdp", columns=["realcons", "realinv", "unemp"])
    >>> print(result.index.set_index("period")["realgdp"].loc["2000":].idxmin())
    2009Q1
    """
    from .index.run import run_index

    return run_index(with_targets_matched(settings))


@declared(FactorSettings, "targetfactor.jobs.factors.result:Factors")
def factors(settings: FactorSettings) -> "Factors":
    """Report the number of factors, their loadings with errors, and responses.

    One model is fitted to all the series.

    Returns
    -------
    Factors
        It has the tables `criteria`, `loadings`, `factors` and `responses`, and the fitted `model`.

    Examples
    --------
    >>> import targetfactor as tf
    >>> predictors = ["PMI", "PAYROLLS", "UNEMP", "ORDERS"]
    >>> result = tf.factors("simulated-economy", "IP", columns=predictors, factors=1, draws=20)
    >>> result.loadings.columns.tolist()
    ['series', 'factor', 'estimate', 'std', 'lower', 'upper', 'role']
    """
    from .factors.run import run_factors

    return run_factors(with_targets_matched(settings))


@declared(InspectSettings, "targetfactor.jobs.inspect.result:Inspection")
def inspect(settings: InspectSettings) -> "Inspection":
    """Show each series' frequency, span, gaps and transformation.

    Saving the result also writes a first project file, outlook.toml, for `run`.

    Returns
    -------
    Inspection
        Its table `coverage` has a row for each series, and `panel` has their transformed values.

    Examples
    --------
    >>> import targetfactor as tf
    >>> tf.inspect("us-macro").coverage[["series", "frequency"]].head(2)
         series  frequency
    0   realgdp  quarterly
    1  realcons  quarterly
    """
    from .inspect.run import run_inspect

    return run_inspect(settings)
