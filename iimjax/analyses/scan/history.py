"""The history that `infer` estimated, in the units in which windows are simulated."""

import numpy as np

from iimjax.history import History
from iimjax.results import Inference


def site_history(result: Inference) -> History:
    """The result's epochs in differences per site, where a time is 2μt and a size is 4Nμ."""
    time = size = 1.0
    if rate := result.scale.mutation_rate_per_site:
        time, size = (result.scale.generation_time or 1) / (2 * rate), 1 / (4 * rate)
    *stages, root = result.history
    apart, joined = np.eye(2), np.array([[1.0, 0.0], [1.0, 0.0]])
    return History(
        np.array([(each.start or 0) - each.end for each in stages]) / time,
        np.array([np.broadcast_to(each.sizes, 2) for each in stages]) / size,
        np.array([np.reshape(each.migrants or (0, 0), (2, 1)) * (1 - apart) for each in stages]),
        np.array([apart if len(older.sizes) == 2 else joined for older in result.history[1:]]),
        root.sizes[0] / size,
    )
