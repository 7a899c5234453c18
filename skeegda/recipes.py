"""Ready Pipelines by method name."""

import difflib
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import Pipeline, make_pipeline

from .domains import SourceOnly
from .preprocessing import EuclideanAlignment, Resample, RiemannianAlignment, TrialCovariances

Steps = list[tuple[str, Any]]

#: Networks run at this rate unless the paper's settings are asked for. It keeps mu and beta.
LAPTOP_SFREQ = 80.0


@dataclass(frozen=True)
class _Request:
    sfreq: float
    ch_names: tuple[str, ...] | None
    random_state: int | None
    paper: bool
    labram_weights: str | os.PathLike[str] | None


def _csp_lda(request: _Request) -> Steps:
    from pyriemann.spatialfilters import CSP

    decoder = make_pipeline(CSP(nfilter=6), LinearDiscriminantAnalysis())
    return [("cov", TrialCovariances()), ("clf", SourceOnly(decoder))]


def _mdm(request: _Request) -> Steps:
    from pyriemann.classification import MDM

    return [("cov", TrialCovariances()), ("clf", SourceOnly(MDM()))]


def _recentred(decoder: Any) -> Steps:
    return [
        ("cov", TrialCovariances()),
        ("align", RiemannianAlignment()),
        ("clf", SourceOnly(decoder)),
    ]


def _ra_mdrm(request: _Request) -> Steps:
    from pyriemann.classification import MDM

    return _recentred(MDM())


def _ra_tangent_lr(request: _Request) -> Steps:
    from pyriemann.tangentspace import TangentSpace

    return _recentred(make_pipeline(TangentSpace(), LogisticRegression(max_iter=1000)))


def _network(
    request: _Request, cls: type, paper: dict[str, Any], align: bool = True, **params: Any
) -> Steps:
    """Resample for speed, align, and train; ``paper`` holds the published settings."""
    steps: Steps = []
    sfreq = request.sfreq
    if request.paper:
        params |= {"weight_decay": 0.0, "max_sources": None} | paper
    elif sfreq > LAPTOP_SFREQ:
        steps.append(("resample", Resample(LAPTOP_SFREQ, sfreq)))
        sfreq = LAPTOP_SFREQ
    if align:
        steps.append(("align", EuclideanAlignment()))
    return [*steps, ("clf", cls(sfreq=sfreq, random_state=request.random_state, **params))]


_WU_TRAINING = {"max_epochs": 500, "batch_size": 32, "lr": 1e-3}


def _eegnet(request: _Request, align: bool = False) -> Steps:
    from .deep.convnet import ConvNetClassifier

    return _network(request, ConvNetClassifier, _WU_TRAINING, align)


def _bfm_msda(request: _Request) -> Steps:
    from .deep.cauchy_schwarz import CauchySchwarzClassifier
    from .selection.covariance import CovarianceEmbedder
    from .selection.labram import LaBraMEmbedder
    from .selection.selector import SourceSelector

    embedder: Any = CovarianceEmbedder()
    if request.labram_weights is not None:
        embedder = LaBraMEmbedder(request.labram_weights, request.ch_names, request.sfreq)
    paper = _WU_TRAINING | {
        "switch": 100 / 500,
        "sigma": (5.0, 6.0, 7.0, 8.0),
        "kernel_input": "centered",
        "backbone_params": {"separable_length": 30},
    }
    return [
        ("select", SourceSelector(embedder)),
        *_network(request, CauchySchwarzClassifier, paper),
    ]


_RECIPES: dict[str, Callable[[_Request], Steps]] = {
    "csp-lda": _csp_lda,
    "ea-csp-lda": lambda request: [("align", EuclideanAlignment()), *_csp_lda(request)],
    "mdm": _mdm,
    "ra-mdrm": _ra_mdrm,
    "ra-tangent-lr": _ra_tangent_lr,
    "eegnet": _eegnet,
    "ea-eegnet": lambda request: _eegnet(request, align=True),
    "bfm-msda": _bfm_msda,
}

#: Each method's counterpart that ignores the target.
UNADAPTED = {"ea-csp-lda": "csp-lda", "ra-mdrm": "mdm", "ea-eegnet": "eegnet", "bfm-msda": "eegnet"}


def list_methods() -> list[str]:
    """Return the names that :func:`make_method` accepts."""
    return list(_RECIPES)


def make_method(
    name: str,
    sfreq: float,
    ch_names: Sequence[str] | None = None,
    random_state: int | None = None,
    *,
    preset: str = "laptop",
    labram_weights: str | os.PathLike[str] | None = None,
) -> Pipeline:
    """Build a method's Pipeline for band-passed epochs (n_trials, n_channels, n_times).

    Parameters
    ----------
    name : str
        One of :func:`list_methods`.
    sfreq : float
        Sampling rate of the epochs in Hz.
    ch_names : sequence of str, optional
        Their channel names, for the methods that use them.
    random_state : int, optional
        Seed.
    preset : {"laptop", "paper"}, default="laptop"
        ``"laptop"`` trains networks at 80 Hz for some seconds on one core. ``"paper"`` keeps
        the rate and takes the published training settings.
    labram_weights : path, "official" or "braindecode", optional
        Makes ``bfm-msda`` select sources with LaBraM instead of covariances; see
        :class:`LaBraMEmbedder`.

    Returns
    -------
    pipeline : sklearn.pipeline.Pipeline
        Unfitted. Its last step is named ``clf``.
    """
    if name not in _RECIPES:
        close = difflib.get_close_matches(str(name).lower(), _RECIPES, n=1)
        hint = f" Did you mean {close[0]}?" if close else ""
        raise ValueError(f"Unknown method {name!r}.{hint} The methods: {', '.join(_RECIPES)}.")
    if preset not in ("laptop", "paper"):
        raise ValueError(f"preset must be 'laptop' or 'paper', not {preset!r}.")
    if sfreq is None or not sfreq > 0:
        raise ValueError(f"sfreq must be the epochs' sampling rate in Hz, not {sfreq!r}.")
    names = None if ch_names is None else tuple(map(str, ch_names))
    request = _Request(float(sfreq), names, random_state, preset == "paper", labram_weights)
    return Pipeline(_RECIPES[name](request))
