import numpy as np
import pytest

import skeegda
from skeegda.signal import band_pass


@pytest.fixture
def arrays(tiny):
    return {
        "X": tiny.X,
        "y": tiny.y,
        "subject": tiny.subject,
        "sfreq": 100,
        "ch_names": tiny.ch_names,
    }


def test_npz_options(arrays, tmp_path):
    np.savez(tmp_path / "lab.npz", **arrays, tmin=-0.2)
    data = skeegda.load_dataset(
        tmp_path / "lab.npz", subjects=["2", 4], channels=["c4", "C3"], window=(0, 0.5)
    )
    rows = np.isin(arrays["subject"], [2, 4])
    expected = band_pass(arrays["X"], 100, 8, 30)[rows][:, [4, 2], 20:70]
    np.testing.assert_allclose(data.X, expected)
    assert (data.name, data.ch_names, data.simulated) == ("lab", ("C4", "C3"), False)


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"y": None}, {}, "lacks y"),
        ({"y": np.array([{}] * 64)}, {}, "object arrays are refused"),
        ({"y": np.zeros(3)}, {}, "each of the 64 trials"),
        ({"sfreq": [100, 200]}, {}, "one number"),
        ({}, {"subjects": [9]}, "no subject 9. Choose among 1, 2, 3, 4"),
        ({}, {"window": (0, 5)}, "within 0-1.2 s"),
    ],
)
def test_npz_mistakes(arrays, tmp_path, changes, options, message):
    np.savez(tmp_path / "a.npz", **{k: v for k, v in (arrays | changes).items() if v is not None})
    with pytest.raises(ValueError, match=message):
        skeegda.load_dataset(tmp_path / "a.npz", **options)


def test_a_misspelled_dataset_gets_a_suggestion():
    with pytest.raises(ValueError, match="PhysionetMI"):
        skeegda.load_dataset("physionet")


def test_physionet_through_moabb(physionet_folder):
    data = skeegda.load_dataset("PhysionetMI", subjects=[1, 2], window=(0.5, 3.5))
    assert data.X.shape == (90, 64, 480)
    assert set(data.y) == {"left_hand", "right_hand"}
    assert 3 < data.X.std() < 100


def test_simulated_imagery_weakens_the_opposite_side():
    data = skeegda.simulate_cohort(4, n_bad=0).filter(8, 13).pick(["C3", "C4"])
    power = np.log(data.X.var(axis=2))
    c3, c4 = power[data.y == "left_hand"].mean(axis=0) - power[data.y == "right_hand"].mean(axis=0)
    assert c3 > 0.1
    assert c4 < -0.1
    assert "SIMULATED" in repr(data)
