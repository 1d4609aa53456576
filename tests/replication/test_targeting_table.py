import numpy as np
import pandas as pd
import pytest
from sklearn.cross_decomposition import PLSRegression

from targetfactor import PTFA, simulate
from targetfactor.replication import simulation
from targetfactor.replication.rolling import MODELS, Protocol


def r2_of_each_draw(model):
    draws = [simulate("weak-factor", n_periods=400, seed=seed) for seed in range(3)]
    return np.array([model.fit(d.X[:200], d.y[:200]).score(d.X[200:], d.y[200:]) for d in draws])


@pytest.mark.slow
def test_the_table_holds_each_models_mean_and_its_gain_over_the_best_pls():
    design = {"design": "weak-factor"}
    scores = simulation.score(simulation.Draws("targeting", design, design, range(3)))
    table = simulation.targeting_means(pd.DataFrame(scores)).loc["weak-factor"]
    ours = r2_of_each_draw(PTFA(1, relevance=2))
    gains = ours - max((r2_of_each_draw(PLSRegression(k)) for k in range(1, 6)), key=np.mean)
    row = table.loc["relevance", 1]
    assert row["r2_out_of_sample"] == pytest.approx(ours.mean())
    assert row["over_best_pls"] == pytest.approx(gains.mean())
    assert row["standard_error"] == pytest.approx(gains.std(ddof=1) / np.sqrt(3))
    assert 0.8 < row["coverage"] < 0.95
    assert table.loc["PLS", "coverage"].isna().all()
    assert list(table.loc["full noise"].index) == [5]


def test_the_pieces_hold_each_draw_once():
    pieces = simulation.pieces("targeting", {}, {}, 120)
    assert [seed for piece in pieces for seed in piece.seeds] == list(range(120))


def test_the_relevance_column_is_that_model_on_the_known_pairs():
    draw = simulate("weak-factor", n_periods=130)
    X, next_y = draw.X, np.roll(draw.y, 1, axis=0)
    [found] = Protocol(X, next_y, 120, leak_free=True, outliers=False).run(1, 1, range(125, 126))
    expected = PTFA(1, relevance=2).fit(X[5:125], draw.y[5:125]).predict(X[125:126])[0]
    assert found[MODELS.index("relevance")] == pytest.approx(expected)
