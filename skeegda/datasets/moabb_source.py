"""Epochs from MOABB's motor-imagery datasets."""

import difflib
import warnings
from collections.abc import Sequence
from copy import deepcopy
from operator import methodcaller
from typing import Any

import mne
import numpy as np
from moabb.datasets import PhysionetMI
from moabb.datasets.utils import dataset_list
from moabb.paradigms import MotorImagery
from sklearn.preprocessing import FunctionTransformer

from ..domains import check_trials
from .dataset import EpochedDataset, match_values

_HANDS = ["left_hand", "right_hand"]


class _Imagery(MotorImagery):
    """MOABB's paradigm, whose own filter is always of order 4, with a choice of order."""

    order = 4

    def _get_raw_pipelines(self) -> list[Any]:
        steps = super()._get_raw_pipelines()
        if self.order == 4:
            return steps
        design = {"order": self.order, "ftype": "butter", "output": "sos"}
        options = {"method": "iir", "iir_params": design, "picks": "data", "verbose": False}
        return [FunctionTransformer(methodcaller("filter", *b, **options)) for b in self.filters]


def find_dataset(name: str) -> Any:
    """Construct the MOABB dataset with this class name, ignoring case and punctuation."""

    def key(text: str) -> str:
        return "".join(filter(str.isalnum, text.lower()))

    classes = {key(cls.__name__): cls for cls in dataset_list}
    if key(name) not in classes:
        close = [classes[k].__name__ for k in difflib.get_close_matches(key(name), classes)]
        raise ValueError(
            f"{name!r} is neither a .npz file nor a MOABB dataset. "
            f"Try {', '.join(close or ['PhysionetMI', 'BNCI2014_001'])}."
        )
    return classes[key(name)]()


def read_moabb(
    dataset: Any,
    subjects: Sequence[Any] | None,
    classes: Sequence[str] | None,
    band: tuple[float, float],
    window: tuple[float, float] | None,
    order: int = 4,
) -> EpochedDataset:
    """Filter and epoch a MOABB dataset through its motor-imagery paradigm, in microvolts."""
    if dataset.paradigm != "imagery":
        raise ValueError(f"{dataset.code} holds {dataset.paradigm} data. Choose motor imagery.")
    events = list(dataset.event_id)
    default = _HANDS if set(_HANDS) <= set(events) else events
    events = match_values(classes or default, events, "class")
    if isinstance(dataset, PhysionetMI) and set(events) <= set(_HANDS):
        # The other runs hold no trial of one hand, and would be downloaded for nothing.
        dataset = deepcopy(dataset)
        dataset.feet_runs = []
    start, stop = window or (0.0, dataset.interval[1] - dataset.interval[0])
    paradigm = _Imagery(len(events), band[0] or None, band[1], events, start, stop)
    paradigm.order = order
    parts, labels, subject, session = [], [], [], []
    # One subject at a time, since some datasets change their rate between subjects.
    for one in match_values(subjects or dataset.subject_list, dataset.subject_list, "subject"):
        with mne.use_log_level("error"), warnings.catch_warnings():
            warnings.filterwarnings("ignore", category=FutureWarning)
            try:
                epochs, y, metadata = paradigm.get_data(dataset, [one], return_epochs=True)
            except OSError as error:
                raise OSError(
                    f"MOABB could not get subject {one} of {dataset.code} ({error}). Check the "
                    "network, or choose subjects that are already downloaded."
                ) from error
        parts.append(epochs)
        labels += list(y)
        subject += [one] * len(y)
        session += metadata["session"].tolist()
    trials = check_trials(parts, subject)
    sfreq = float(trials.sfreq or 0)
    # MNE includes the end point.
    X = trials.X[..., : round((stop - start) * sfreq)]
    return EpochedDataset(
        name=dataset.code,
        X=np.multiply(X, dataset.unit_factor, dtype=np.float32),
        y=np.array(labels),
        subject=np.array(subject),
        session=np.array(session),
        sfreq=sfreq,
        ch_names=trials.ch_names,
        tmin=start,
        band=band,
        simulated=dataset.code.startswith("FakeDataset"),
    )
