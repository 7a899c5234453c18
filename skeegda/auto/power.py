"""Log power in bands and windows of many spatial filters, normalised for each person."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..preprocessing.alignment import inverse_root
from ..signal import shrink

LOW_HZ, HIGH_HZ = 7.0, 30.0
FRAME_SECONDS = 1.0
BAND_CENTRES, BAND_WIDTH = np.geomspace(8.5, 27, 8), 0.1
N_WINDOWS = 6
# Below 1, the windows are shorter early in the trial, where power changes fastest.
TIME_WARP = 0.6
FRAME_OVERLAP = 6
#: Filters centred on each channel, as far as the total allows, and how far they stray from it.
PER_CHANNEL, MAX_FILTERS, JITTER = 10, 64, 0.7
#: Of the covariance that whitens; with less, weak directions bring in their noise.
SHRINKAGE = 0.1
#: Added to relative power before the logarithm, which would magnify noise near zero.
FLOOR = 0.05


@dataclass
class Profile:
    """One person's statistics. Each is a mean over trials, so it can also be kept running.

    Attributes
    ----------
    shape : ndarray, shape (n_bands, n_channels, n_channels)
        Band covariances of trials scaled to unit energy, so that no artefact dominates.
    log_energy : float
        Log of the trials' energy.
    mean, square : ndarray, shape (n_bands, n_windows, n_filters)
        The log powers, and their squares.
    """

    shape: np.ndarray
    log_energy: float
    mean: np.ndarray = field(default_factory=lambda: np.zeros(()))
    square: np.ndarray = field(default_factory=lambda: np.zeros(()))

    @classmethod
    def average(cls, profiles: list["Profile"]) -> "Profile":
        """Return the mean of profiles."""
        columns = zip(*(vars(profile).values() for profile in profiles), strict=True)
        means: list[Any] = [np.mean(column, axis=0) for column in columns]
        return cls(*means)


@dataclass
class PowerBank:
    """The fixed part of the features.

    Attributes
    ----------
    basis : ndarray, shape (frame_length, n_frequencies * 2)
        Tapered cosines and sines between 7 and 30 Hz.
    bands : ndarray, shape (n_bands, n_frequencies)
    windows : ndarray, shape (n_windows, n_frames)
    starts : ndarray of int, shape (n_frames,)
        Where each frame starts in the padded trial.
    filters : ndarray, shape (n_channels, n_filters)
        Each is one whitened channel plus a little of the others. If ``mirrored``, the second
        half are the mirror images of the first.
    mirrored : bool
    """

    basis: np.ndarray
    bands: np.ndarray
    windows: np.ndarray
    starts: np.ndarray
    filters: np.ndarray
    mirrored: bool

    @classmethod
    def design(
        cls, shape: tuple[int, int], sfreq: float, mirror: np.ndarray | None, seed: int
    ) -> "PowerBank":
        """Lay out the bank for trials of ``shape``; ``mirror`` permutes their channels."""
        n_channels, n_times = shape
        length = min(round(FRAME_SECONDS * sfreq), (n_times + 1) // 2)
        frequencies = np.arange(LOW_HZ, HIGH_HZ + 0.1, min(sfreq / length, 4))
        frequencies = frequencies[frequencies < sfreq / 2]
        if not len(frequencies):
            raise ValueError(f"At {sfreq:g} Hz the trials cannot hold the mu rhythm. Check sfreq.")
        times = np.arange(length) + 0.5
        waves = np.exp(2j * np.pi * np.outer(times / sfreq, frequencies)).view(float)
        basis = np.sin(np.pi * times / length)[:, None] * waves
        # Offsets and drifts must not leak into the bands.
        trend = np.linalg.qr(np.vander(times, min(2, length)))[0]
        basis -= trend @ (trend.T @ basis)
        bands = np.exp(-0.5 * (np.log(frequencies / BAND_CENTRES[:, None]) / BAND_WIDTH) ** 2)
        last = n_times + 2 * (length // 4) - length
        starts = np.linspace(
            0, last, max(N_WINDOWS, 1 + round(FRAME_OVERLAP * last / length))
        ).astype(int)
        places = N_WINDOWS * ((np.arange(len(starts)) + 0.5) / len(starts)) ** TIME_WARP
        windows = np.clip(1 - np.abs(places - 0.5 - np.arange(N_WINDOWS)[:, None]), 1e-3, None)
        n_filters = n_channels * max(1, min(PER_CHANNEL, MAX_FILTERS // n_channels))
        noise = np.random.default_rng(seed).normal(size=(n_channels, n_filters))
        filters = np.tile(np.eye(n_channels), n_filters // n_channels)
        filters += JITTER / np.sqrt(n_channels) * noise
        if mirror is not None:
            filters = np.hstack([filters, filters[mirror]])
        bands, windows = (rows / rows.sum(axis=1, keepdims=True) for rows in (bands, windows))
        return cls(basis, bands, windows, starts, filters, mirror is not None)

    def spectra(self, X: np.ndarray) -> np.ndarray:
        """Map trials to real coefficients of shape (n, n_frequencies, 2 n_frames, n_channels)."""
        length = len(self.basis)
        padded = np.pad(X, [(0, 0), (0, 0), (length // 4,) * 2], mode="reflect")
        frames = np.stack([padded[..., s : s + length] @ self.basis for s in self.starts], axis=3)
        frames = frames.reshape(*X.shape[:2], self.bands.shape[1], -1)
        return np.ascontiguousarray(frames.transpose(0, 2, 3, 1))

    def covariance_profile(self, spectra: np.ndarray) -> Profile:
        """Return the part of a profile that :meth:`log_power` needs."""
        energy = np.einsum("nftc,nftc->n", spectra, spectra)
        energy = np.maximum(energy, 1e-6 * np.median(energy) or 1e-100)
        rows = (spectra / np.sqrt(energy)[:, None, None, None]).swapaxes(0, 1)
        rows = rows.reshape(len(rows), -1, rows.shape[-1])
        shape = np.tensordot(self.bands, rows.mT @ rows, 1) / rows.shape[1]
        return Profile(shape, float(np.log(energy).mean()))

    def log_power(self, spectra: np.ndarray, profile: Profile) -> np.ndarray:
        """Return log power relative to the person's, shape (n, n_bands, n_windows, n_filters)."""
        reference = shrink(profile.shape.mean(axis=0, keepdims=True), SHRINKAGE)[0]
        filters = inverse_root(reference) @ self.filters
        usual = np.maximum(np.sum((profile.shape @ filters) * filters, axis=1), 1e-12)
        filters = (filters * np.exp(-profile.log_energy / 2)).astype(np.float32)
        windows = np.tile(self.windows / 2, 2).astype(np.float32)
        power = np.stack([windows @ np.square(z.astype(np.float32) @ filters) for z in spectra])
        power = (self.bands @ power.reshape(*power.shape[:2], -1)).reshape(
            len(power), len(self.bands), len(windows), -1
        )
        logs = np.log(power / usual[:, None] + FLOOR)
        # Adding the mean over windows favours weights that hold for the whole trial.
        return logs + logs.mean(axis=2, keepdims=True)

    def describe(self, X: np.ndarray) -> tuple[Profile, np.ndarray]:
        """Return the profile of one person's trials, and their :meth:`features`."""
        spectra = self.spectra(X)
        profile = self.covariance_profile(spectra)
        logs = self.log_power(spectra, profile)
        profile.mean, profile.square = logs.mean(axis=0), np.square(logs).mean(axis=0)
        return profile, self.features(logs, profile)

    def follow(self, profile: Profile, X: np.ndarray, rate: float, relevel: bool) -> Profile:
        """Move a profile by ``rate`` toward one trial; ``relevel`` takes its covariance whole."""
        spectra = self.spectra(X)
        trial = self.covariance_profile(spectra)
        share = 1 if relevel else rate
        moved = Profile(
            profile.shape + share * (trial.shape - profile.shape),
            profile.log_energy + share * (trial.log_energy - profile.log_energy),
        )
        [logs] = self.log_power(spectra, moved)
        moved.mean = profile.mean + rate * (logs - profile.mean)
        moved.square = profile.square + rate * (logs**2 - profile.square)
        return moved

    def features(self, logs: np.ndarray, profile: Profile) -> np.ndarray:
        """Standardise log powers to shape (n, n_parts, n_features).

        With a mirror, the parts are the differences of mirror pairs and their sums. Giving both
        filters of a pair the same spread first lets the difference cancel what they share.
        The root of the spread is then restored, since rhythms that react vary more.
        """
        variance = np.maximum(profile.square - profile.mean**2, 0).mean(axis=1, keepdims=True)
        spread = np.sqrt(variance + 1e-6)
        scores = (logs - profile.mean) / spread
        if not self.mirrored:
            return (scores * np.sqrt(spread)).reshape(len(logs), 1, -1).astype(np.float32)
        (a, b), size = np.split(scores, 2, axis=-1), np.multiply(*np.split(spread, 2, axis=-1))
        parts = np.stack([a - b, a + b], axis=1) * size**0.25
        return parts.reshape(len(logs), 2, -1).astype(np.float32)
