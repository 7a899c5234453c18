import numpy as np
import pytest
from matplotlib import pyplot
from sklearn.model_selection import GridSearchCV

import skeegda
from skeegda import viz


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    pyplot.close("all")


def bars(axes):
    return np.array([bar.get_height() for bar in axes.patches])


def test_patterns_point_to_the_motor_electrodes(problem):
    model, X = problem.fit(problem.method("ea-csp-lda")), problem.X[problem.rows]
    left, right = map(bars, viz.plot_decision_pattern(model, X, problem.ch_names).axes)
    assert (problem.ch_names[left.argmin()], problem.ch_names[right.argmin()]) == ("C4", "C3")
    [strongest] = viz.plot_spatial_patterns(model, X, problem.ch_names, count=1).axes
    assert problem.ch_names[bars(strongest).argmax()] in ("C3", "C4")


def test_channel_evidence_is_the_slope_in_a_channels_gain(problem):
    model = problem.fit(skeegda.CauchySchwarzClassifier(sfreq=100, max_epochs=5, random_state=0))
    X, gain = problem.X[problem.rows], np.array([0, 0, 0.01, 0, 0, 0])[:, None]

    def margin(trials):
        return np.abs(np.diff(np.log(model.predict_proba(trials)))[:, 0]) / 2

    slope = (margin(X * (1 + gain)) - margin(X * (1 - gain))) / 0.02
    np.testing.assert_allclose(model.channel_evidence(X)[:, 2], slope, atol=2e-3)


def test_erd_is_opposite_the_hand(tiny):
    left_c3, _, left_c4, *_ = viz.plot_erd(tiny).axes
    assert left_c4.get_title() == "left_hand, C4"
    assert left_c4.collections[0].get_array().mean() < 0 < left_c3.collections[0].get_array().mean()


def test_topomaps_on_a_full_montage():
    data = skeegda.simulate_cohort(2, 12, n_bad=0, duration=1).filter(8, 30)
    model = (
        skeegda.make_method("shallow-convnet", 128)
        .set_params(clf__max_epochs=1)
        .fit(data.X, data.y)
    )
    for plot in (viz.plot_spatial_patterns, viz.plot_grad_cam):
        assert plot(model, data.X, data.ch_names).axes[0].images


def test_sensitivity_and_threshold(problem, tiny):
    grid = {"cov__shrinkage": [0.9, 0.01], "clf__estimator__csp__nfilter": [2, 4]}
    search = problem.fit(
        GridSearchCV(problem.method("ea-csp-lda"), grid, cv=skeegda.LeaveOneSourceOut())
    )
    drawn = viz.plot_sensitivity(search).axes[0].images[0].get_array()
    np.testing.assert_allclose(drawn.ravel(), search.cv_results_["mean_test_score"])
    results = skeegda.evaluate(tiny, {"100": "mdm", "25": "csp-lda"}, progress=False)
    x, y = viz.plot_threshold(results).axes[0].lines[0].get_data()
    assert list(x) == [25, 100]
    np.testing.assert_allclose(y, 100 * skeegda.summarize(results).accuracy[::-1])
