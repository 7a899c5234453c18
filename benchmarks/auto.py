"""Measure ``auto``: ``python -m benchmarks.auto PART...``, with the parts named in ``PARTS``."""

import sys
from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib import pyplot

import skeegda
from skeegda.evaluation.study import run_folds

from .tasks import RUN, show, task

UNADAPTED = "auto:clf__adapt=False"


def accuracy(results, metric="accuracy"):
    return 100 * skeegda.subject_scores(results, metric)


def run(data, methods, folds):
    return run_folds(data, methods, folds, {"protocol": "benchmark", "cs_mode": ""}, **RUN)


def headline():
    rivals = {"2b": "dafs", "2b-early": "ra-mdrm", "physionet": "sa", "2a": "ra-tangent-lr"}
    for name, rival in rivals.items():
        ours = skeegda.evaluate(task(name), "auto", seeds=3, **RUN)
        results = pd.concat(
            [ours, skeegda.evaluate(task(name), sorted({rival, "ea-csp-lda"}), **RUN)]
        )
        scores = accuracy(results)
        halves = scores.groupby(np.where(scores.index % 2, "odd subjects", "even subjects")).mean()
        show(name, pd.concat([halves, scores.mean().to_frame("all").T]))
        print(skeegda.compare(results, "auto").round(4).to_string())
        print("over 5 points below ea-csp-lda:", (scores.auto < scores["ea-csp-lda"] - 5).sum())
        print(f"seconds a fit: {ours.fit_seconds.mean():.1f}")
        _calibration_error(ours)


def _calibration_error(results):
    confidence = np.concatenate([np.max(p, axis=1) for p in results.probabilities])
    correct = np.concatenate(results.truth.tolist()) == np.concatenate(results.predicted.tolist())
    bins = np.array_split(np.argsort(confidence), 10)
    error = np.mean([abs(confidence[rows].mean() - correct[rows].mean()) for rows in bins])
    print(f"expected calibration error: {100 * error:.1f} points")
    for least in (0.7, 0.9):
        sure = confidence >= least
        print(f"p >= {least}: {sure.mean():.0%} of trials, {correct[sure].mean():.1%} correct")


def ablation():
    switches = ["mirror", "self_training", "weigh_sources", "imbalance", "adapt"]
    methods = ["auto", *(f"auto:clf__{s}=False" for s in switches), "auto:clf__ch_names=None"]
    for name in ("2b", "physionet"):
        wider = ["auto:clf__channels=all"] * (name == "physionet")
        show(name, accuracy(skeegda.evaluate(task(name), methods + wider, **RUN)).mean())
    data = task("2b")
    folds = list(skeegda.Protocol().folds(data))
    sessions = replace(
        data, subject=np.char.add(data.subject.astype(str), data.session.astype(str))
    )
    apart = [
        replace(fold, target=sessions.subject[rows[0]], test=rows, unlabeled=rows)
        for fold in folds
        for rows in (fold.test[data.session[fold.test] == session] for session in (3, 4))
    ]
    show("2b, each session a domain", accuracy(run(sessions, "auto", apart)).mean())


def _thinned(data, fold, share, rare):
    """Keep as few of one class's target trials as make up ``share`` of them."""
    is_rare = data.y[fold.test] == np.unique(data.y)[rare]
    count = round((~is_rare).sum() * share / (1 - share))
    rows = fold.test[~is_rare | (np.cumsum(is_rare) <= count)]
    return replace(fold, test=rows, unlabeled=rows)


def imbalance(names=("2b", "physionet"), methods=("auto", UNADAPTED), both=True):
    for name in names:
        data, table = task(name), {}
        for share in (0.3, 0.1):
            folds = [
                _thinned(data, fold, share, rare)
                for fold in skeegda.Protocol().folds(data)
                for rare in ((0, 1) if both else (fold.target % 2,))
            ]
            table[share] = accuracy(run(data, methods, folds), "balanced_accuracy").mean()
        show(f"{name}, balanced accuracy by the rare class's share", pd.DataFrame(table))


def imbalance_of_papers():
    imbalance(["2b"], ["auto", UNADAPTED, "ea-csp-lda", "bfm-msda", "wasserstein", "adfr"], False)


def curves():
    """Score 160 random trials of each 2b target, given labels or signals of the others."""
    data, labeled, unlabeled = task("2b"), {}, {}
    rng = np.random.default_rng(0)
    folds = [replace(f, test=rng.permutation(f.test)) for f in skeegda.Protocol().folds(data)]
    for count in (0, 5, 10, 20):
        given = [
            np.concatenate(
                [f.test[:80][data.y[f.test[:80]] == c][:count] for c in np.unique(data.y)]
            )
            for f in folds
        ]
        offers = [
            replace(f, test=f.test[80:], calibration=rows, unlabeled=np.setdiff1d(f.test, rows))
            for f, rows in zip(folds, given, strict=True)
        ]
        results = run(data, ["auto", "ea-csp-lda"], offers)
        labeled[count] = accuracy(results).mean()
        print(f"{count} labels a class: AUC of auto {accuracy(results, 'auc').auto.mean():.1f}")
    for count in (0, 10, 20, 40, 80, 240):
        offers = [replace(f, test=f.test[80:], unlabeled=f.test[:count]) for f in folds]
        offers = [replace(offer, trialwise=not count) for offer in offers]
        unlabeled[count] = accuracy(run(data, ["auto", "ea-csp-lda"], offers)).mean()
    figure, all_axes = pyplot.subplots(1, 2, figsize=(8, 3), sharey=True, layout="constrained")
    titles = "labeled trials a class", "unlabeled trials (240 includes those scored)"
    for axes, title, scores in zip(all_axes, titles, (labeled, unlabeled), strict=True):
        table = pd.DataFrame(scores).T
        show(title, table)
        table.rename(index=str).plot(ax=axes, marker="o", xlabel=title, ylabel="accuracy, %")
    figure.savefig("calibration.png", dpi=110)


PARTS = {f.__name__: f for f in (headline, ablation, imbalance, imbalance_of_papers, curves)}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
