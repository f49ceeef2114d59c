"""From a depth frame to points of the world, by the pinhole model."""

import math
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from halocline._native.compiled import Array
from halocline.errors import InputError, check_array
from halocline.spatial import Numbers, normalize, orientation, rotate


class Pinhole(NamedTuple):
    """A camera that looks along its −z, with x to the right and y up, as MuJoCo's do.

    The figures are in pixels. The centre of the top left pixel is at column 0 and row 0.
    """

    focal_x: float
    focal_y: float
    center_column: float
    center_row: float

    @classmethod
    def centered(cls, shape: tuple[int, ...], field_of_view: float) -> Self:
        """With square pixels, and a vertical field of view in radians."""
        focal = shape[0] / 2 / math.tan(field_of_view / 2)
        return cls(focal, focal, (shape[1] - 1) / 2, (shape[0] - 1) / 2)

    def offsets(self, depth: Array, pose: Numbers, max_range: float) -> Array:
        """From the camera to each return, along the world's axes: N × 3, row by row."""
        rows, columns = np.nonzero((depth > 0) & (depth < max_range))
        right = (columns - self.center_column) / self.focal_x
        up = (self.center_row - rows) / self.focal_y
        axes = np.array([rotate(orientation(pose), axis) for axis in np.eye(3).tolist()])
        rays = np.column_stack((right, up, np.full(len(up), -1.0))) @ axes
        return np.asarray(rays * depth[rows, columns, None])


def depth_to_points(
    depth: ArrayLike,
    pose: ArrayLike,
    *,
    field_of_view: float | None = None,
    intrinsics: ArrayLike | None = None,
    max_range: float = math.inf,
) -> Array:
    """The points of the world that a depth frame shows, fit for a problem's `points` obstacle.

    Args:
        depth: Height × width, in metres along the camera's axis, with the top row first.
        pose: The camera's position and quaternion (w, x, y, z). It looks along its −z, with x to
            the right and y up. An optical frame of ROS or OpenCV is half a turn about x from that.
        field_of_view: From the top of the frame to the bottom, rad. Give it or `intrinsics`.
        intrinsics: fx, fy, cx and cy of a calibrated camera, in pixels, as OpenCV has them.
        max_range: m. A pixel that reads this or more has no return, like one that reads 0 or NaN.

    Returns:
        N × 3: a point for each pixel that has a return, row by row.
    """
    frame, pose = read_frame("depth", depth), check_array("pose", pose, (7,))
    if abs((length := math.hypot(*pose[3:])) - 1) > 0.01:
        raise InputError(f"pose: expected a quaternion of length 1, got length {length:.3g}.")
    pose[3:] = normalize(orientation(pose))
    if max_range != math.inf and check_array("max_range", max_range, ()) <= 0:
        raise InputError(f"max_range: expected a positive number, got {max_range}.")
    if (field_of_view is None) == (intrinsics is None):
        raise InputError("field_of_view: give either this or `intrinsics`.")
    if intrinsics is not None:
        lens = Pinhole(*check_array("intrinsics", intrinsics, (4,)).tolist())
        if min(lens.focal_x, lens.focal_y) <= 0:
            raise InputError(f"intrinsics: fx and fy must be positive, got {list(lens[:2])}.")
    elif 0 < (angle := float(check_array("field_of_view", field_of_view, ()))) < math.pi:
        lens = Pinhole.centered(frame.shape, angle)
    else:
        raise InputError(f"field_of_view: expected radians, between 0 and π, got {angle:g}.")
    # A frame in single precision holds its range rounded, and perhaps rounded down.
    limit = min(max_range, float(np.float32(max_range)))
    return np.asarray(pose[:3] + lens.offsets(frame, pose, limit))


def read_frame(field: str, depth: ArrayLike) -> Array:
    """A copy in double precision. Whole numbers are refused, since cameras give those in mm."""
    try:
        frame = np.asarray(depth)
    except ValueError:
        raise InputError(f"{field}: its rows differ in length.") from None
    if frame.ndim != 2 or not frame.size or frame.dtype.kind != "f":
        found = f"{frame.dtype} of shape {frame.shape}"
        raise InputError(f"{field}: expected metres as floats, height × width, got {found}.")
    return frame.astype(float, order="C")
