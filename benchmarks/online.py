"""Decode PhysioNet trial by trial in recorded order: ``python -m benchmarks.online``.

Offline, the model gets all of a target's trials, filtered without delay. Online, it was fitted on
the sources alone, and gets the raw samples as they were recorded.
"""

import time
import warnings

import mne
import numpy as np
import pandas as pd

import skeegda

from .tasks import show, task


def stream(decoder, subject):
    """Yield each trial's prediction, and the milliseconds to filter and decode it."""
    for path in mne.datasets.eegbci.load_data(
        subject, [4, 8, 12], update_path=False, verbose="error"
    ):
        raw = mne.io.read_raw(path, verbose="error")
        samples, fed = 1e6 * raw.get_data(), 0
        for onset in raw.annotations.onset[raw.annotations.description != "T0"]:
            end = round((onset + 3.5) * raw.info["sfreq"])
            decoder.feed(samples[:, fed : end - 16])
            start = time.perf_counter()
            decoder.feed(samples[:, end - 16 : end])
            label, fed = decoder.classes_[decoder.decide().argmax()], end
            yield label, 1e3 * (time.perf_counter() - start)


def main():
    warnings.simplefilter("ignore", skeegda.NoTargetWarning)
    data, rows = task("physionet"), []
    for name in ("auto", "ea-csp-lda"):
        for subject in data.subjects:
            own, model = data.subject == subject, skeegda.make_method(name, 160, data.ch_names, 0)
            model.fit(data.X[~own], data.y[~own], domains=data.subject[~own])
            offline = model.predict(data.X[own])
            online = stream(skeegda.OnlineDecoder(model, band=(8, 30), sfreq=160), subject)
            for seen, (truth, batch, (label, ms)) in enumerate(
                zip(data.y[own], offline, online, strict=True)
            ):
                rows.append((name, seen, 100 * (label == truth), 100 * (batch == truth), ms))
    table = pd.DataFrame(rows, columns=["method", "seen", "online", "offline", "ms"])
    stages = pd.cut(table.seen, [0, 5, 10, 20, np.inf], right=False)
    show("accuracy by trials seen", table.groupby(["method", stages])[["online", "offline"]].mean())
    show(
        "milliseconds from a trial's last 0.1 s to its answer", table.groupby("method").ms.median()
    )


if __name__ == "__main__":
    main()
