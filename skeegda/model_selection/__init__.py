"""Tuning without the target's labels: splitters and scorers."""

from .scoring import make_domain_scorer
from .splitters import LeaveOneSourceOut

__all__ = ["LeaveOneSourceOut", "make_domain_scorer"]
