from .datasets import EpochedDataset as EpochedDataset
from .datasets import load_dataset as load_dataset
from .datasets import simulate_cohort as simulate_cohort
from .deep.cauchy_schwarz import CauchySchwarzClassifier as CauchySchwarzClassifier
from .deep.convnet import ConvNetClassifier as ConvNetClassifier
from .domains import FewTrialsWarning as FewTrialsWarning
from .domains import NoTargetWarning as NoTargetWarning
from .domains import SourceOnly as SourceOnly
from .domains import mask_target as mask_target
from .evaluation.adapter import MOABBAdapter as MOABBAdapter
from .evaluation.study import evaluate as evaluate
from .model_selection import LeaveOneSourceOut as LeaveOneSourceOut
from .model_selection import make_domain_scorer as make_domain_scorer
from .preprocessing import BandPass as BandPass
from .preprocessing import EuclideanAlignment as EuclideanAlignment
from .preprocessing import ExponentialMovingStandardizer as ExponentialMovingStandardizer
from .preprocessing import Resample as Resample
from .preprocessing import RiemannianAlignment as RiemannianAlignment
from .preprocessing import TrialCovariances as TrialCovariances
from .recipes import list_methods as list_methods
from .recipes import make_method as make_method
from .selection.covariance import CovarianceEmbedder as CovarianceEmbedder
from .selection.distances import compact_cohort as compact_cohort
from .selection.distances import domain_distances as domain_distances
from .selection.labram import LaBraMEmbedder as LaBraMEmbedder
from .selection.selector import SourceSelector as SourceSelector

__version__: str
