"""A ridge classifier that uses left-right symmetry where the sources show it."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import log_softmax
from sklearn.linear_model import ridge_regression
from sklearn.model_selection import GroupKFold, KFold

_N_FOLDS = 4


@dataclass
class SourceModel:
    """What is learned from labeled trials.

    Attributes
    ----------
    coef : ndarray, shape (n_parts * n_features, n_classes)
        Maps features to class scores.
    swap : list of int or None
        The class that each class becomes in a mirror; None if symmetry did not help.
    gain : float
        Turns scores into logits; fitted on held-out sources.
    """

    coef: np.ndarray
    swap: list[int] | None
    gain: float


def fit_source_model(
    features: np.ndarray, y: np.ndarray, groups: np.ndarray, weights: np.ndarray, penalty: float
) -> SourceModel:
    """Fit features (n, n_parts, n_features), choosing the symmetry by cross-validation.

    Training on every trial and its mirror image, with two classes swapped, amounts to predicting
    the difference of those classes from the first part and everything else from the second.
    """
    n_classes = y.max() + 1
    shares = np.bincount(y, weights) / weights.sum()
    weights = weights / (n_classes * shares[y])
    codes = 2 * (np.eye(n_classes) - 1 / n_classes)[y]
    swaps = _swaps(n_classes) if features.shape[1] == 2 else [None]
    held_out = np.zeros((len(swaps), *codes.shape))
    n_groups = len(np.unique(groups))
    folds = GroupKFold(min(_N_FOLDS, n_groups)) if n_groups > 1 else KFold(min(_N_FOLDS, len(y)))
    for train, test in folds.split(y, groups=groups if n_groups > 1 else None):
        coefs = _solve(features[train], codes[train], weights[train], penalty, swaps)
        held_out[:, test] = [features[test].reshape(len(test), -1) @ coef for coef in coefs]
    gains, losses = zip(*(_calibrate(scores, y, weights) for scores in held_out), strict=True)
    best = int(np.argmin(losses))
    [coef] = _solve(features, codes, weights, penalty, [swaps[best]])
    return SourceModel(coef, swaps[best], gains[best])


def _swaps(n_classes: int) -> list[list[int] | None]:
    swaps: list[list[int] | None] = [None, list(range(n_classes))]
    for a, b in combinations(range(n_classes), 2):
        swaps.append([{a: b, b: a}.get(label, label) for label in range(n_classes)])
    return swaps


def _solve(
    features: np.ndarray, codes: np.ndarray, weights: np.ndarray, penalty: float, swaps: list
) -> list[np.ndarray]:
    """Return the coefficients under each symmetry, from at most three ridge solutions."""

    def ridge(X: np.ndarray) -> np.ndarray:
        return ridge_regression(X, codes, penalty, sample_weight=weights, solver="cholesky").T

    parts = [ridge(part) for part in features.swapaxes(0, 1)] if any(swaps) else []
    coefs = []
    for swap in swaps:
        if swap is None:
            # A pair's sum plus its difference is its first filter, and those cover all channels.
            coef = ridge(features.mean(axis=1)) / features.shape[1]
            coefs.append(np.tile(coef, (features.shape[1], 1)))
        else:
            odd, even = parts
            coefs.append(np.vstack([odd - odd[:, swap], even + even[:, swap]]) / 2)
    return coefs


def _calibrate(scores: np.ndarray, y: np.ndarray, weights: np.ndarray) -> tuple[float, float]:
    """Return the factor on the scores with the least log loss, and that loss."""

    def loss(gain: float) -> float:
        return -np.average(
            log_softmax(gain * scores, axis=1)[np.arange(len(y)), y], weights=weights
        )

    best = minimize_scalar(loss, bounds=(0.05, 5), method="bounded")
    return float(best.x), float(best.fun)


def agreement_weights(features: np.ndarray, y: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """Weigh each row, shape (n,), by how well its domain's class means agree with the others'."""
    codes = np.eye(y.max() + 1, dtype=features.dtype)[y]
    names, index = np.unique(groups, return_inverse=True)
    means = np.array(
        [
            (codes[groups == g].T @ features[groups == g]).ravel() / np.sum(groups == g)
            for g in names
        ]
    )
    agreement = np.sum(means * (means.sum(axis=0) - means), axis=1)
    if len(names) < 3 or agreement.mean() <= 0:
        return np.ones(len(y))
    weights = np.sqrt(np.maximum(agreement / agreement.mean(), 0.05))[index]
    return weights / weights.mean()
