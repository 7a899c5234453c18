"""The methods learn: on the simulator, and on real EEG without collapsing."""

import numpy as np
import pytest

import skeegda

from .helpers import Problem


def test_adaptation_beats_none_on_the_simulator():
    data = skeegda.simulate_cohort(n_trials=64, duration=2).filter(8, 30)
    short = ":clf__max_epochs=40"
    methods = ["csp-lda", "ea-csp-lda", "eegnet" + short, "bfm-msda" + short]
    results = skeegda.evaluate(data, methods, targets=[1, 2, 3], progress=False)
    plain, aligned, network, adapted = skeegda.summarize(results).accuracy
    assert aligned > plain + 0.1
    assert adapted > network + 0.1


def test_ea_csp_lda_on_2b(bci_2b):
    accuracy = skeegda.evaluate(bci_2b, "ea-csp-lda", progress=False).accuracy.mean()
    assert accuracy == pytest.approx(0.752, abs=0.02)


@pytest.mark.parametrize("name", ["bfm-msda", "wasserstein", "adfr", "ddc", "jan", "asjda"])
def test_no_collapse_on_real_eeg(bci_2b, name):
    problem = Problem.of(bci_2b.select(subjects=[4, 5, 8, 9]), target=4)
    pipeline = problem.method(name, clf__max_epochs=12)
    assert problem.accuracy(pipeline) > 0.78
    assert np.std(pipeline.predict_proba(problem.X[problem.rows])[:, 0]) > 0.1
