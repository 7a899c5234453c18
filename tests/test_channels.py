import pytest

from skeegda.channels import find_channels, mirror_permutation, sensorimotor_channels


def test_channels_are_found_whatever_their_spelling():
    available = ["EEG Fc5.-REF", "c3", "EEG-T3", "Cz.."]
    assert find_channels(["CZ", "T7", "FC5", "C3"], available) == [3, 2, 0, 1]
    with pytest.raises(ValueError, match="C4 are missing"):
        find_channels(["C4"], available)


def test_mirror_pairs():
    assert mirror_permutation(["C3", "Cz", "T10", "c4.", "T9"]).tolist() == [3, 1, 4, 0, 2]
    for names in (["C3", "Cz"], ["Cz", "Pz"], ["ch1", "ch2"]):
        assert mirror_permutation(names) is None


def test_sensorimotor_rows():
    assert sensorimotor_channels(["Fp1", "FC3", "Cz", "CP4", "O1", "x"]) == [1, 2, 3]
