"""BFM-MSDA written the plain way, as a baseline for speed and a reference for tests."""

from itertools import combinations

import torch
from torch import nn
from torch.nn import functional


class TextbookEEGNet(nn.Module):
    """EEGNet with the temporal convolution first."""

    def __init__(self, n_channels, n_times, sfreq, n_classes=2):
        super().__init__()
        self.features = nn.Sequential(
            nn.Conv2d(1, 8, (1, round(sfreq / 2)), padding="same", bias=False),
            nn.BatchNorm2d(8),
            nn.Conv2d(8, 16, (n_channels, 1), groups=8, bias=False),
            nn.BatchNorm2d(16),
            nn.ELU(),
            nn.AvgPool2d((1, 4)),
            nn.Dropout(0.25),
            nn.Conv2d(16, 16, (1, 16), groups=16, padding="same", bias=False),
            nn.Conv2d(16, 16, 1, bias=False),
            nn.BatchNorm2d(16),
            nn.ELU(),
            nn.AvgPool2d((1, 8)),
            nn.Dropout(0.25),
            nn.Flatten(),
        )
        self.head = nn.Linear(16 * (n_times // 32), n_classes)

    def forward(self, X, sample_weight=None):
        return self.head(self.features(X[:, None]))


def gram(a, b):
    return torch.exp(-torch.cdist(a, b).square() / 2)


def pair_divergences(za, ya, zb, yb):
    """CS and CCS of one pair of domains, each Gram matrix computed once."""
    gaa, gbb, gab = gram(za, za), gram(zb, zb), gram(za, zb)
    laa, lbb, lab = gram(ya, ya), gram(yb, yb), gram(ya, yb)

    def log_t(own, cross, outputs):
        return ((cross * outputs).sum(1) / (own.sum(1) * cross.sum(1))).sum().log()

    cs = gaa.mean().log() + gbb.mean().log() - 2 * gab.mean().log()
    within = log_t(gaa, gaa, laa) + log_t(gbb, gbb, lbb)
    return cs, within - log_t(gaa, gab, lab) - log_t(gbb, gab.T, lab.T)


def alignment_terms(features, logits):
    """Source weights and both terms, from lists by domain with the target last."""
    units = [
        (functional.normalize(z), functional.normalize(y))
        for z, y in zip(features, logits, strict=True)
    ]
    *sources, target = units
    to_target = torch.stack([torch.stack(pair_divergences(*s, *target)) for s in sources])
    weights = torch.softmax(-to_target[:, 0].detach(), dim=0)
    pairs = [torch.stack(pair_divergences(*a, *b)) for a, b in combinations(sources, 2)]
    cs, ccs = weights @ to_target + (torch.stack(pairs).mean(dim=0) if pairs else 0)
    return weights, cs, ccs


def fit(X, y, domains, sfreq, epochs, batch_size=32):
    """Train on equally large domains, the last of them the target, one pass a domain."""
    blocks = [torch.nonzero(domains == domain)[:, 0] for domain in domains.unique()]
    net = TextbookEEGNet(*X.shape[1:], sfreq)
    optimizer = torch.optim.Adam(net.parameters(), lr=1e-3)
    for epoch in range(epochs):
        late = float(epoch >= epochs / 3)
        shuffled = [rows[torch.randperm(len(rows))].split(batch_size) for rows in blocks]
        for batch in zip(*shuffled, strict=True):
            features = [net.features(X[rows, None]) for rows in batch]
            logits = [net.head(z) for z in features]
            weights, cs, ccs = alignment_terms(features, logits)
            losses = [functional.cross_entropy(logits[s], y[batch[s]]) for s in range(len(weights))]
            optimizer.zero_grad()
            (weights @ torch.stack(losses) + (1.4 * ccs if late else 0.7 * cs)).backward()
            optimizer.step()
    return net
