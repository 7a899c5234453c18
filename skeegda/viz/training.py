"""The course of training."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from ..domains.routing import steps_of
from .canvas import literals, panels


def plot_history(model: Any) -> Figure:
    """Draw a fitted deep classifier's, or Pipeline's, loss terms and source weights by epoch."""
    histories = [step.history_ for step in steps_of(model) if hasattr(step, "net_")]
    if not histories:
        raise ValueError("The model has no training history. Give a fitted deep classifier.")
    epochs = pd.DataFrame(list(histories[-1]), index=range(1, len(histories[-1]) + 1))
    losses = epochs.filter(like="_loss").drop(columns="train_loss")
    tables = {"unweighted loss": losses.rename(columns=lambda name: name[:-5].replace("_", " "))}
    if "source_weights" in epochs:
        tables["source weight"] = pd.DataFrame(epochs.source_weights.tolist(), index=epochs.index)
    figure, all_axes = panels(len(tables), size=(5.4, 3.6))
    for axes, (label, table) in zip(all_axes, tables.items(), strict=True):
        lines = axes.plot(table.index, table.to_numpy(), marker="." if len(table) < 30 else "")
        axes.legend(
            lines, literals(table.columns), fontsize=7, loc="upper left", bbox_to_anchor=(1, 1)
        )
        axes.set(xlabel="epoch", ylabel=label)
        axes.locator_params("x", integer=True)
        # From zero, lest noise around equal weights look like a preference.
        axes.set_ylim(min(0, table.min(axis=None)), 1.1 * table.max(axis=None))
    return figure
