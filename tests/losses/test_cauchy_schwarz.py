import math

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from skeegda.losses.cauchy_schwarz import ccs_divergence, cs_divergence, pairwise_divergences


def slow_divergences(za, ya, zb, yb, widths):
    def k(u, v):
        return np.mean([math.exp(-(math.dist(u, v) ** 2) / (2 * s**2)) for s in widths])

    def mean_kernel(p, q):
        return np.mean([k(u, v) for u in p for v in q])

    def T(zp, yp, zq, yq):
        return sum(
            sum(k(z, z2) * k(y, y2) for z2, y2 in zip(zq, yq, strict=True))
            / (sum(k(z, z2) for z2 in zp) * sum(k(z, z2) for z2 in zq))
            for z, y in zip(zp, yp, strict=True)
        )

    cs = math.log(mean_kernel(za, za) * mean_kernel(zb, zb) / mean_kernel(za, zb) ** 2)
    within, across = T(za, ya, za, ya) * T(zb, yb, zb, yb), T(za, ya, zb, yb) * T(zb, yb, za, ya)
    return cs, math.log(within / across)


def test_reference_values():
    zs, ys, zt, yt = (
        torch.tensor(values, dtype=torch.float64)
        for values in (
            [[0, 0], [1, 0], [0, 2]],
            [[1, 0], [0, 1], [0.5, 0.5]],
            [[1, 1], [2, 0]],
            [[0.2, 0.8], [0.9, 0.1]],
        )
    )
    assert cs_divergence(zs, zt).item() == pytest.approx(1.0565980207, abs=1e-9)
    assert ccs_divergence(zs, ys, zt, yt).item() == pytest.approx(0.3472110907, abs=1e-9)
    assert cs_divergence(zs, zs).item() == pytest.approx(0, abs=1e-12)
    assert ccs_divergence(zs, ys, zs, ys).item() == pytest.approx(0, abs=1e-12)


@given(
    st.sampled_from([[3, 3, 3], [2, 4, 1], [4, 4]]),
    st.sampled_from([0.7, 3.0, [1.0, 2.0]]),
    st.integers(0, 99),
)
def test_matches_loops(sizes, sigma, seed):
    rng = np.random.default_rng(seed)
    z, y = (torch.tensor(rng.normal(size=(sum(sizes), d))) for d in (3, 2))
    cs, ccs = pairwise_divergences(z, y, sizes, sigma)
    blocks = [(a.tolist(), b.tolist()) for a, b in zip(z.split(sizes), y.split(sizes), strict=True)]
    for a, b in np.ndindex(cs.shape):
        expected = slow_divergences(*blocks[a], *blocks[b], np.atleast_1d(sigma))
        assert (cs[a, b].item(), ccs[a, b].item()) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("sizes", [[3, 3, 3], [2, 4, 3]])
@pytest.mark.parametrize("sigma", [1.5, [1.0, 2.0]])
def test_gradients(sizes, sigma):
    torch.manual_seed(0)
    inputs = [torch.randn(9, d, dtype=torch.float64, requires_grad=True) for d in (3, 2)]
    assert torch.autograd.gradcheck(lambda z, y: pairwise_divergences(z, y, sizes, sigma), inputs)


@pytest.mark.parametrize("distance", [5, 30, 1e3])
def test_far_apart_domains_stay_finite(distance):
    torch.manual_seed(0)
    z = (torch.randn(16, 4) + distance * (torch.arange(16) >= 8)[:, None]).requires_grad_()
    y = (distance * torch.randn(16, 2)).requires_grad_()
    cs, ccs = pairwise_divergences(z, y, [8, 8])
    (cs.sum() + ccs.sum()).backward()
    assert all(values.isfinite().all() for values in (cs, ccs, z.grad, y.grad))
    assert cs[0, 1] > distance**2
