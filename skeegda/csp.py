"""Common spatial patterns in pairs, and their selection over a filter bank."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import eigh
from sklearn.feature_selection import mutual_info_classif

from .signal import chebyshev_band, covariances

SHRINKAGE = 1e-4


def paired_filters(matrices: np.ndarray, in_class: np.ndarray, n_pairs: int) -> np.ndarray:
    """Find the CSP filters of one class against the rest.

    pyRiemann's CSP ranks filters by strength, which loses their pairs and their common order.

    Parameters
    ----------
    matrices : ndarray, shape (n_trials, n_channels, n_channels)
        Positive definite covariances.
    in_class : ndarray of bool, shape (n_trials,)
    n_pairs : int
        Filters from each end of the spectrum, at most half the channels.

    Returns
    -------
    filters : ndarray, shape (2 * n_pairs, n_channels)
        By rising share of the class's variance, so that row ``i`` pairs with row ``-1 - i``.
    """
    own, rest = matrices[in_class].mean(axis=0), matrices[~in_class].mean(axis=0)
    vectors = eigh(own, own + rest)[1].T
    n_pairs = max(1, min(n_pairs, len(vectors) // 2))
    return np.concatenate([vectors[:n_pairs], vectors[-n_pairs:]])


def log_shares(matrices: np.ndarray, filters: np.ndarray) -> np.ndarray:
    """Return the log of each filter's share of their variance, shape (n_trials, n_filters)."""
    variances = np.sum((filters @ matrices) * filters, axis=-1)
    return np.log(variances / variances.sum(axis=1, keepdims=True))


def one_against_rest(y: np.ndarray) -> list[np.ndarray]:
    """Return a mask for each class, or only the last one's if there are two."""
    classes = np.unique(y)
    return [y == label for label in (classes[1:] if len(classes) == 2 else classes)]


def _band_matrices(X: np.ndarray, sfreq: float, band: Sequence[float]) -> np.ndarray:
    parts = np.array_split(X, 1 + len(X) // 256)
    return np.concatenate([covariances(chebyshev_band(p, sfreq, *band), SHRINKAGE) for p in parts])


def fit_filter_bank(
    X: np.ndarray, y: np.ndarray, sfreq: float, bands: np.ndarray, n_pairs: int, n_best: int
) -> tuple[np.ndarray, np.ndarray]:
    """Fit CSP in each band, and keep each class's most informative features with their partners.

    Returns
    -------
    filters : ndarray, shape (n_bands, n_problems, 2 * n_pairs, n_channels)
    chosen : ndarray of bool, shape (n_bands, n_problems, 2 * n_pairs)
    """
    problems, filters, information = one_against_rest(y), [], []
    for band in bands:
        matrices = _band_matrices(X, sfreq, band)
        filters.append([paired_filters(matrices, mask, n_pairs) for mask in problems])
        information.append(
            [
                mutual_info_classif(log_shares(matrices, own), mask, random_state=0)
                for own, mask in zip(filters[-1], problems, strict=True)
            ]
        )
    scores = np.swapaxes(information, 0, 1)
    ranks = (-scores.reshape(len(problems), -1)).argsort(axis=1, kind="stable").argsort(axis=1)
    best = (ranks < n_best).reshape(scores.shape).swapaxes(0, 1)
    return np.array(filters), best | best[..., ::-1]


def filter_bank_features(
    X: np.ndarray, sfreq: float, bands: np.ndarray, filters: np.ndarray, chosen: np.ndarray
) -> np.ndarray:
    """Return the chosen features of :func:`fit_filter_bank`, shape (n_trials, chosen.sum())."""
    features = []
    for index in np.flatnonzero(chosen.any(axis=(1, 2))):
        matrices = _band_matrices(X, sfreq, bands[index])
        for own, kept in zip(filters[index], chosen[index], strict=True):
            features.append(log_shares(matrices, own)[:, kept])
    return np.hstack(features)
