"""Transformers that prepare trials for a classifier."""

from .alignment import EuclideanAlignment, RiemannianAlignment
from .covariance import TrialCovariances
from .temporal import BandPass, ExponentialMovingStandardizer, Resample

__all__ = [
    "BandPass",
    "EuclideanAlignment",
    "ExponentialMovingStandardizer",
    "Resample",
    "RiemannianAlignment",
    "TrialCovariances",
]
