"""What the figures share."""

import math
from collections.abc import Iterable
from typing import Any

from matplotlib import pyplot
from matplotlib.figure import Figure


def panels(
    count: int = 1, columns: int = 4, size: tuple[float, float] = (4.4, 3.6), **options: Any
) -> tuple[Figure, list[Any]]:
    """Make a figure with ``count`` axes in rows, each of ``size`` inches."""
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    inches = (size[0] * columns, size[1] * rows)
    figure, grid = pyplot.subplots(
        rows, columns, figsize=inches, layout="constrained", squeeze=False, **options
    )
    for spare in grid.flat[count:]:
        spare.remove()
    return figure, list(grid.flat[:count])


def literal(name: Any) -> str:
    """Return a name as text that matplotlib does not read as mathematics."""
    return str(name).replace("$", r"\$")


def literals(names: Iterable[Any]) -> list[str]:
    """Apply :func:`literal` to each name."""
    return [literal(name) for name in names]
