import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pyriemann.transfer import TLCenter, encode_domains

from skeegda import EuclideanAlignment, FewTrialsWarning, RiemannianAlignment

BOTH = pytest.mark.parametrize("cls", [EuclideanAlignment, RiemannianAlignment])


def covariances(X):
    return X @ X.transpose(0, 2, 1) / X.shape[2]


@pytest.mark.parametrize(
    ("cls", "metric"), [(EuclideanAlignment, "euclid"), (RiemannianAlignment, "riemann")]
)
def test_matches_pyriemann_on_trials_and_on_covariances(cls, metric, problem):
    matrices = covariances(problem.X)
    _, packed = encode_domains(matrices, problem.truth, problem.domains.astype(str))
    expected = TLCenter("3", metric=metric).fit_transform(matrices, packed)
    on_trials = cls().fit_transform(problem.X, problem.y, domains=problem.domains)
    assert_allclose(covariances(on_trials), expected, atol=1e-4)
    assert_allclose(cls().fit_transform(matrices, domains=problem.domains), expected, atol=1e-4)


@given(st.integers(2, 8), st.integers(0, 99), st.integers(-7, 4))
def test_mean_covariance_becomes_the_identity(n_channels, seed, exponent):
    rng = np.random.default_rng(seed)
    mixing = np.eye(n_channels) + 0.2 * rng.normal(size=(n_channels, n_channels))
    aligned = EuclideanAlignment().fit_transform(
        10.0**exponent * mixing @ rng.normal(size=(7, n_channels, 30))
    )
    assert_allclose(covariances(aligned).mean(axis=0), np.eye(n_channels), atol=1e-7)


@BOTH
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_null_space_is_not_amplified(cls, dtype, problem):
    X = (problem.X - problem.X.mean(axis=1, keepdims=True)).astype(dtype)
    aligned = cls().fit_transform(X, domains=problem.domains)
    assert np.abs(aligned.sum(axis=1)).max() < 1e-3
    assert 0.5 < aligned.std() < 1.5


@BOTH
def test_a_new_domain_estimates_its_own_statistics(cls, problem):
    fitted = cls().fit(problem.X[:48], problem.y[:48], domains=problem.domains[:48])
    own = cls().fit_transform(problem.X[48:])
    assert_allclose(fitted.transform(problem.X[48:], domains=[4] * 16), own)
    assert_allclose(fitted.transform(problem.X[48:]), fitted.whiteners_.fitted[3] @ problem.X[48:])


def test_too_few_rows_fall_back_to_the_sources(problem):
    fitted = EuclideanAlignment().fit(problem.X, problem.truth, domains=problem.domains)
    with pytest.warns(FewTrialsWarning, match="pooled source"):
        aligned = fitted.transform(problem.X[:1])
    assert_allclose(aligned, fitted.whiteners_.pooled @ problem.X[:1])
