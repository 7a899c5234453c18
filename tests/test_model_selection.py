import numpy as np
import pytest
from sklearn import config_context
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import Pipeline

import skeegda
from skeegda import LeaveOneSourceOut, make_domain_scorer


def test_no_subject_is_on_both_sides_and_the_target_always_trains(problem):
    splits = list(LeaveOneSourceOut().split(problem.X, problem.y, domains=problem.domains))
    assert [set(problem.domains[test]) for _, test in splits] == [{1}, {2}, {4}]
    for train, test in splits:
        assert set(problem.domains[train]) == {1, 2, 3, 4} - set(problem.domains[test])


@pytest.mark.parametrize("scoring", [None, make_domain_scorer("accuracy")])
def test_a_held_out_source_is_scored_as_its_own_domain(problem, scoring):
    problem.X[problem.domains == 1, 2] *= 20
    pipeline, params = problem.method("ea-csp-lda"), {"domains": problem.domains}
    scores = cross_val_score(
        pipeline, problem.X, problem.y, cv=LeaveOneSourceOut(), scoring=scoring, params=params
    )
    pipeline.fit(problem.X[16:], problem.y[16:], domains=problem.domains[16:])
    assert scores[0] == np.mean(
        pipeline.predict(problem.X[:16], domains=[1] * 16) == problem.y[:16]
    )
    assert scores[0] > np.mean(pipeline.predict(problem.X[:16]) == problem.y[:16])


@pytest.mark.parametrize("metric", ["balanced_accuracy", "kappa", "roc_auc", "neg_log_loss"])
def test_scorers_skip_unlabeled_rows(problem, metric):
    fitted, scorer, rows = (
        problem.fit(problem.method("ea-csp-lda")),
        make_domain_scorer(metric),
        ~problem.rows,
    )
    expected = scorer(fitted, problem.X[rows], problem.y[rows], domains=problem.domains[rows])
    assert scorer(fitted, problem.X, problem.y, domains=problem.domains) == pytest.approx(expected)


@pytest.mark.parametrize(
    "options", [{"cv": LeaveOneSourceOut()}, {"cv": LeaveOneSourceOut(), "n_jobs": 2}, {}]
)
def test_the_documented_pipeline_and_its_grid_search(problem, labram_file, options):
    # The file is named outright, since workers that are already running keep their environment.
    embedder = skeegda.LaBraMEmbedder(labram_file, ch_names=problem.ch_names, sfreq=100)
    classifier = skeegda.CauchySchwarzClassifier(sfreq=100, random_state=0, max_epochs=1)
    pipe = Pipeline(
        [
            ("select", skeegda.SourceSelector(embedder, percentile=50)),
            ("align", skeegda.EuclideanAlignment()),
            ("clf", classifier),
        ]
    )
    grid = {"clf__alpha": [0, 0.7], "clf__beta": [0, 1.4]}
    search = problem.fit(GridSearchCV(pipe, grid, error_score="raise", **options))
    assert np.isfinite(search.cv_results_["mean_test_score"]).all()
    assert set(search.predict(problem.X[problem.rows])) <= set(problem.truth)


def test_with_routing_off(problem, tiny):
    expected = problem.output(problem.method("ea-csp-lda"))
    with config_context(enable_metadata_routing=False):
        pipeline = problem.method("ea-csp-lda")
        pipeline.fit(problem.X, problem.y, align__domains=problem.domains)
        np.testing.assert_allclose(pipeline.predict_proba(problem.X[problem.rows]), expected)
        results = skeegda.evaluate(tiny, "ea-csp-lda", targets=[3], progress=False)
    np.testing.assert_allclose(results.probabilities[0], expected, atol=1e-3)
