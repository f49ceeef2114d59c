"""How near a robot's own shapes come to one another when nothing is wrong.

One threshold cannot serve every pair, since the shapes on either side of a wrist are never far
apart. Such pairs are still watched, each on a scale of its own, found by sampling postures.
"""

import numpy as np

from halocline._native.compiled import Array, Indices
from halocline.kinematics.chain import Chain, update_chain
from halocline.kinematics.geometry import head_of
from halocline.kinematics.proximity import NEAR, list_near, make_watch

_USUAL = 0.25  # A pair's usual distance is what it keeps in all but this share of clear postures.
_FAR = 0.3  # m. Two shapes that can part by this much are no neighbours.


def usual_gaps(chain: Chain, pairs: Indices, postures: Array) -> Array:
    """Each pair of shapes' usual distance, m: infinite if they can part, 0 if never clear."""
    count = int(head_of(chain.geometry)["shapes"][0])
    weights, number = np.zeros((count, count)), np.zeros((count, count), int)
    if not len(pairs):
        return np.zeros(0)
    weights[*pairs.T], number[*pairs.T] = 1.0, np.arange(len(pairs))
    watch = make_watch(chain, weights, _FAR)._replace(near=np.zeros(len(pairs), NEAR))
    distances = np.full((len(postures), len(pairs)), np.inf)
    for row, chain.q[:] in zip(distances, postures):
        update_chain(chain)
        near = list_near(chain, watch)
        row[number[near["one"], near["other"]]] = near["distance"]
    return np.array([usual_gap(gaps) if gaps.max() < _FAR else np.inf for gaps in distances.T])


def usual_gap(gaps: Array) -> float:
    """From the distances of two shapes in many postures."""
    clear = np.sort(gaps[gaps > 0])
    return float(clear[int(_USUAL * len(clear))]) if len(clear) else 0.0
