import mne
import numpy as np
import pytest

import skeegda

CHANNELS = ["FC3", "FC4", "C5", "C3", "Cz", "C4", "C6", "CP3", "CP4", "T7", "T8"]
EVENTS = {"T1": "left_hand", "T2": "right_hand"}


def write(raw, path):
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.suffix == ".fif":
        raw.save(path, overwrite=True, verbose="error")
    else:
        raw.export(path, overwrite=True, verbose="error")
    return path


@pytest.fixture(scope="session")
def simulated():
    return skeegda.simulate_cohort(
        4, 24, n_bad=0, ch_names=CHANNELS, duration=4, desynchronization=0.7
    )


@pytest.fixture(scope="session")
def recording(simulated):
    def make(subject):
        rows = simulated.subject == subject
        info = mne.create_info(CHANNELS, 128, "eeg")
        raw = mne.io.RawArray(np.hstack(simulated.X[rows]) * 1e-6, info, verbose="error")
        names = np.where(simulated.y[rows] == "left_hand", "T1", "T2")
        return raw.set_annotations(mne.Annotations(4.0 * np.arange(24), 0, names))

    return make


@pytest.fixture
def lab(recording, tmp_path):
    for subject in (1, 2, 3):
        write(recording(subject), tmp_path / "sources" / f"s{subject}" / "run.fif")
    write(recording(4), tmp_path / "new.fif")
    return tmp_path


@pytest.fixture(scope="session")
def fitted(recording, tmp_path_factory):
    """A model, and its predictions on the target's own file."""
    root = tmp_path_factory.mktemp("lab")
    *_, target = [write(recording(s), root / f"s{s}" / "run.fif") for s in (1, 2, 3, 4)]
    with pytest.warns(skeegda.RecordingWarning, match="since s4 is the target"):
        model = skeegda.fit_recordings(root, target, events=EVENTS)
    return model, model.predict_files(target)
