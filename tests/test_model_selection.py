import numpy as np
import pytest
from sklearn import config_context
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import Pipeline

import skeegda
from skeegda import LeaveOneSourceOut, make_domain_scorer

from .helpers import Problem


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


@pytest.mark.parametrize("criterion", ["source_as_target", "information", "confidence"])
def test_label_free_scorers_find_the_band_that_holds_the_rhythm(criterion):
    data = skeegda.simulate_cohort(4, 40, n_bad=0, ch_names=["C3", "Cz", "C4"], duration=2)
    problem = Problem.of(data, 1)
    pipeline = problem.method("ea-csp-lda")
    pipeline.steps.insert(0, ("band", skeegda.BandPass(h_freq=60, sfreq=128)))
    scorer = skeegda.make_label_free_scorer(criterion)
    search = GridSearchCV(
        pipeline, {"band__l_freq": [40, 8]}, cv=skeegda.WholeCohort(), scoring=scorer
    )
    assert problem.fit(search).best_params_ == {"band__l_freq": 8}


def test_source_as_target_is_a_study_of_the_sources(problem, tiny):
    pipeline = problem.method("ea-csp-lda")
    score = skeegda.make_label_free_scorer()(pipeline, tiny.X, problem.y, domains=problem.domains)
    study = skeegda.evaluate(tiny.select(subjects=[1, 2, 4]), pipeline, progress=False)
    assert score == pytest.approx(study.balanced_accuracy.mean())
