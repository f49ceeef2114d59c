"""What the two distance tasks share: for each link, one smooth row over many pairs of shapes."""

import math
from collections.abc import Iterable
from fnmatch import fnmatchcase
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from halocline._native.compiled import Array, Record, Table, fields, inline, lean_kernel
from halocline._native.packing import pack, take
from halocline.controllers.rows import ask_range
from halocline.controllers.tasks.task import Context, Task
from halocline.errors import InputError, list_choices
from halocline.kinematics.chain import WORLD, Chain, add_row
from halocline.kinematics.convex import Gap
from halocline.kinematics.distances import segment_gap
from halocline.kinematics.geometry import Geometry, unpack
from halocline.kinematics.proximity import (
    NEAR,
    PAIR,
    SETTINGS,
    Watch,
    find_near,
    make_watch,
    place_copy,
    weighted,
)
from halocline.kinematics.shapes import BOX, PLANE, Shape
from halocline.schema import NonNegative, Positive
from halocline.spatial import (
    ZERO,
    Vector,
    add,
    cross,
    dot,
    first,
    scale,
    second,
    subtract,
    transform,
)

_SETTINGS = fields(minimum=float, buffer=float, gain=float, lengths=(int, 5))  # Of a watch's parts.
_NUMBER = np.dtype(np.float64)
_CONCEDED_SHARE = 0.4  # The most of the gap at a grasp that the minimum may take up.
_BOX_EDGES = 12


@inline
def _unpack(packed: Table) -> tuple[Table, Watch]:
    """A task has one table, so this one's holds the bytes of its settings and of a watch."""
    own, end = take(packed, 0, _SETTINGS, 1)
    lengths = own[0]["lengths"]
    settings, end = take(packed, end, SETTINGS, lengths[0])
    pairs, end = take(packed, end, PAIR, lengths[1])
    weights, end = take(packed, end, _NUMBER, lengths[2])
    rooms, end = take(packed, end, _NUMBER, lengths[3])
    near, end = take(packed, end, NEAR, lengths[4])
    return own, Watch(settings, pairs, weights, rooms, near)


@lean_kernel
def fill(packed: Table, chain: Chain, jacobian: Array, rows: Table) -> None:
    """Each row's value is the soft minimum h − τ ln(1 + Σ (exp((h − d) / τ) − 1)).

    The sum is over its weighted distances d under the horizon h. Until the end, a row holds that
    sum in `value` divided by exp(`lower`), and the like sum of obstacles' speeds in `reference`.
    An obstacle that approaches at v raises the threshold by v / gain, which feeds v forward.
    """
    own, watch = _unpack(packed)
    task, settings = own[0], watch.settings[0]
    horizon, smoothing = settings.horizon, settings.smoothing
    for row in range(len(rows)):
        rows[row].value, rows[row].lower, rows[row].reference = 1.0, 0.0, 0.0
    for index in range(find_near(chain, watch, -math.inf)):
        if weighted(watch.near[index]) < horizon + smoothing / 2:
            _add_pair(chain, unpack(chain.geometry), settings, watch.near[index], jacobian, rows)
    for row in range(len(rows)):
        total, shift, value, retreat = rows[row].value, rows[row].lower, horizon, 0.0
        if shift > 0:
            for column in range(jacobian.shape[1]):
                jacobian[row, column] /= total
            value -= smoothing * (shift + math.log(total))
            fading = min(1.0, (horizon - value) / task.buffer)  # In from the horizon.
            retreat = fading * max(0.0, rows[row].reference / total)
        lower = task.minimum + retreat / task.gain
        ask_range(rows[row], value, lower, math.inf, task.buffer, task.gain)


@inline
def _add_pair(
    chain: Chain, geometry: Geometry, settings: Record, near: Record, jacobian: Array, rows: Table
) -> None:
    """Two flat faces have no one nearest point, so a box beside one is measured by its edges."""
    one, other = geometry.solids[near.solid], geometry.solids[near.anchor]
    a, b, edges = geometry.spare[0], geometry.spare[1], 0
    facing = geometry.shapes[near.other].kind
    if geometry.shapes[near.one].kind == BOX and facing in (BOX, PLANE):
        edges = 2 * _BOX_EDGES if facing == BOX else _BOX_EDGES
        place_copy(a, geometry.shapes[near.one], one.pose)
        place_copy(b, geometry.shapes[near.other], other.pose)
    term = near.distance, first(near.point), first(near.normal)
    for edge in range(max(1, edges)):
        if edges:
            term = _edge_gap(a, b, edge, settings, near)
        exponent = (
            settings.horizon - near.weight * (term[0] + near.allowance)
        ) / settings.smoothing
        if exponent > 0:
            push = scale(near.weight, term[2])
            _add_term(chain, one, other, term[1], push, exponent, jacobian[one.row], rows[one.row])


@inline
def _add_term(
    chain: Chain,
    one: Record,
    other: Record,
    point: Vector,
    push: Vector,
    exponent: float,
    gradient: Array,
    row: Record,
) -> None:
    if exponent > row.lower:  # Rescale the sums, so that none overflows.
        factor = math.exp(row.lower - exponent)
        row.value, row.reference, row.lower = factor * row.value, factor * row.reference, exponent
        for column in range(len(gradient)):
            gradient[column] *= factor
    share = math.exp(exponent - row.lower)
    row.value += share - math.exp(-row.lower)
    add_row(gradient, chain, one.link, point, scale(share, push), ZERO)
    add_row(gradient, chain, other.link, point, scale(-share, push), ZERO)
    if other.frame >= 0 and other.link == WORLD:
        twist, lever = chain.frames[other.frame].twist, subtract(point, other.pose)
        row.reference += share * dot(push, add(first(twist), cross(second(twist), lever)))


@lean_kernel
def _edge_gap(a: Record, b: Record, edge: int, settings: Record, near: Record) -> Gap:
    """From `a` to `b`, by one of the twelve edges of `a` or, after those, of `b`.

    An edge that stands well back from the gap is not measured, and counts as infinitely far.
    """
    box, other = (a, b) if edge < _BOX_EDGES else (b, a)
    axis, u, v = edge % 3, 1.0 - 2 * (edge // 3 % 2), 1.0 - 2 * (edge // 6 % 2)
    x, y, z = (1.0, u, v) if axis == 0 else (u, 1.0, v) if axis == 1 else (u, v, 1.0)
    x, y, z = x * box.size[0], y * box.size[1], z * box.size[2]
    start = (-x if axis == 0 else x, -y if axis == 1 else y, -z if axis == 2 else z)
    ends = transform(box.pose, start), transform(box.pose, (x, y, z))
    bulge, sense = settings.smoothing / 2 / near.weight, 1.0 if edge < _BOX_EDGES else -1.0
    outward = scale(sense, near.normal)  # From the other box to this one.
    back = min(
        dot(outward, subtract(ends[0], near.point)), dot(outward, subtract(ends[1], near.point))
    )
    least = back + (near.distance if sense > 0 else 0.0) - bulge  # The gap's point is on `a`.
    if near.distance > 0 and near.weight * least > settings.horizon:
        return math.inf, ends[0], outward
    distance, point, normal = segment_gap(ends[0], ends[1], other, bulge)
    return distance, point, scale(sense, normal)


class Clearance(Task):
    """A subclass gives the pairs. Each is in the row of the link that moves its first shape."""

    kernel: ClassVar = fill
    inequality: ClassVar = True

    minimum: NonNegative = 0.02  # m, where the row is fully active.
    buffer: Positive = 0.04  # m beyond that, where it wakes.
    gain: Positive = 2.0  # 1/s
    smoothing: Positive = 0.003  # m. Distances this near to the least one share in the row.
    ignore: tuple[str | tuple[str, str], ...] = ()  # Bodies or pairs of them. `*` is any text.

    def weights(self, context: Context, shapes: list[Shape]) -> Array:
        """Of the pairs that the task is about, in a matrix like that of `no_weights`."""
        raise NotImplementedError

    def build(self, context: Context) -> Table:
        shapes = context.robot.shapes_among(context.frames)
        weights, horizon = self.weights(context, shapes), self.minimum + 2 * self.buffer
        if self.ignore:
            weights[self.ignored(shapes)] = 0.0
        watch = make_watch(context.chain, weights, horizon, self.conceded(), self.smoothing)
        lengths = [len(part) for part in watch]
        own = np.array([(self.minimum, self.buffer, self.gain, lengths)], _SETTINGS)
        return pack(own, *watch)

    def conceded(self) -> float:
        """The distance that the gap at a grasp counts as: just enough to leave the row asleep."""
        return max(self.minimum + self.buffer + self.smoothing, self.minimum / _CONCEDED_SHARE)

    def labels(self, context: Context) -> list[str]:
        return context.robot.solid_links

    def ignored(self, shapes: list[Shape]) -> NDArray[np.bool_]:
        """For each shape that can move and each shape, whether `ignore` names the two."""
        bodies, movers = [shape.body for shape in shapes], len(no_weights(shapes))
        ignored = np.zeros((movers, len(shapes)), bool)
        for entry in self.ignore:
            one, other = (_matches(name, bodies) for name in _as_pair(entry))
            ignored |= np.outer(one[:movers], other) | np.outer(other[:movers], one)
        return ignored


def no_weights(shapes: list[Shape]) -> Array:
    """Zeros, with a column for each shape, and a row for each up to the last that can move."""
    movers = len(shapes)
    while movers and not shapes[movers - 1].free and shapes[movers - 1].link == WORLD:
        movers -= 1
    return np.zeros((movers, len(shapes)))


def _as_pair(entry: str | tuple[str, str]) -> Iterable[str]:
    return (entry, "*") if isinstance(entry, str) else entry


def _matches(pattern: str, bodies: list[str]) -> np.ndarray:
    found = np.array([fnmatchcase(body, pattern) for body in bodies])
    if not found.any():
        choices = list_choices(pattern, dict.fromkeys(bodies))
        raise InputError(f"ignore: {pattern!r} names no body with a collision shape. {choices}")
    return found
