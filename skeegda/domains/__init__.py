"""The data contract: labels, domains, and the input gate that every estimator passes."""

from .base import DomainClassifier, DomainEstimator, DomainTransformer
from .cohort import Cohort, NoTargetWarning, check_cohort
from .labels import UNLABELED, encode_domains, is_unlabeled, mask_target
from .source_only import SourceOnly
from .statistics import DomainStatistics, FewTrialsWarning
from .trials import SelectedTrials, Trials, check_trials

__all__ = [
    "UNLABELED",
    "Cohort",
    "DomainClassifier",
    "DomainEstimator",
    "DomainStatistics",
    "DomainTransformer",
    "FewTrialsWarning",
    "NoTargetWarning",
    "SelectedTrials",
    "SourceOnly",
    "Trials",
    "check_cohort",
    "check_trials",
    "encode_domains",
    "is_unlabeled",
    "mask_target",
]
