"""A tree of bounding boxes, which finds the few shapes or facets that are near a given one.

The nodes lie in depth-first order, so a search needs no stack: it goes on to the next node, or
jumps to `after`, past all that a distant box holds.
"""

import math

from halocline._native.compiled import Array, Indices, Record, Table, fields, inline, lean_kernel
from halocline.spatial import Vector, first, orientation, rotate

NODE = fields(
    center=(float, 3),
    half=(float, 3),
    after=int,  # The first node that is not beneath this one.
    item=int,  # That of a leaf. Otherwise −1.
)


@lean_kernel
def grow_tree(nodes: Table, root: int, centers: Array, halves: Array, items: Indices) -> None:
    """Fill 2 N − 1 nodes from `root` on, for N `items`, which index the boxes and are reordered.

    Each node's items are parted at the middle of the axis along which their centres spread most.
    Until a node's turn comes, its `item` is the place in `items` at which its own begin.
    """
    nodes[root].item, nodes[root].after = 0, root + 2 * len(items) - 1
    for index in range(root, root + 2 * len(items) - 1):
        node = nodes[index]
        own = items[node.item : node.item + (node.after - index + 1) // 2]
        axis, middle = _enclose(node, centers, halves, own)
        if len(own) == 1:
            node.item = own[0]
            continue
        lower = 0
        for k in range(len(own)):
            if centers[own[k], axis] < middle:
                own[lower], own[k], lower = own[k], own[lower], lower + 1
        if lower == 0 or lower == len(own):  # The centres coincide.
            lower = len(own) // 2
        left, right = nodes[index + 1], nodes[index + 2 * lower]
        left.item, left.after = node.item, index + 2 * lower
        right.item, right.after, node.item = node.item + lower, node.after, -1


@inline
def _enclose(node: Record, centers: Array, halves: Array, items: Indices) -> tuple[int, float]:
    """Fit a node's box to some items. Return the axis across which to part them, and where."""
    axis, middle, widest = 0, 0.0, -1.0
    for k in range(3):
        low, high, least, most = math.inf, -math.inf, math.inf, -math.inf
        for item in items:
            center, half = centers[item, k], halves[item, k]
            low, high = min(low, center - half), max(high, center + half)
            least, most = min(least, center), max(most, center)
        node.center[k], node.half[k] = (low + high) / 2, (high - low) / 2
        if most - least > widest:
            axis, middle, widest = k, (least + most) / 2, most - least
    return axis, middle


@inline
def aligned_half(shape: Record) -> Vector:
    """Half the extent of a shape's core, along the axes of the frame that its pose is in."""
    turn = orientation(shape.pose)
    x = rotate(turn, (shape.size[0], 0.0, 0.0))
    y = rotate(turn, (0.0, shape.size[1], 0.0))
    z = rotate(turn, (0.0, 0.0, shape.size[2]))
    return (
        abs(x[0]) + abs(y[0]) + abs(z[0]),
        abs(x[1]) + abs(y[1]) + abs(z[1]),
        abs(x[2]) + abs(y[2]) + abs(z[2]),
    )


@inline
def box_distance(node: Record, center: Vector, half: Vector) -> float:
    """From a node's box to another with the same axes."""
    own_center, own_half, total = first(node.center), first(node.half), 0.0
    for k in range(3):
        total += max(0.0, abs(center[k] - own_center[k]) - half[k] - own_half[k]) ** 2
    return math.sqrt(total)
