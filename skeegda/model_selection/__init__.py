"""Tuning without the target's labels: splitters and scorers."""

from .label_free import WholeCohort, make_label_free_scorer
from .scoring import make_domain_scorer
from .splitters import LeaveOneSourceOut

__all__ = ["LeaveOneSourceOut", "WholeCohort", "make_domain_scorer", "make_label_free_scorer"]
