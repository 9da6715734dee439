"""Converts between NumPy's arrays and the points, poses and regions of docs/protocol.md."""

import base64
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Json = dict[str, Any]
# Pairs of a time and a pose.
Motion = Iterable[tuple[float, ArrayLike]]

# The layout of a packed point, which is x y z as little-endian float32.
PACKED_POINT_STEP = 12
PACKED_OFFSETS = (0, 4, 8)
# The same with a float64 after it.
TIMED_POINT_STEP = 20
TIMED_POINT_TIME = {"offset": PACKED_POINT_STEP, "type": "float64"}

# A region's brick is a cube of cells, in which cell (x, y, z) is bit x of row y + 8 z.
_BRICK_EDGE = 8
_BRICK = np.dtype([("index", "<i4", 3), ("rows", "u1", _BRICK_EDGE**2)])

# A rotation matrix times its transpose may differ this much from the identity, so that a rounded one passes.
_ROTATION_TOLERANCE = 0.01


def to_builtin(value: object) -> object:
    """Turns a NumPy array or scalar into lists and numbers. It is the `default` for json.dumps."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    raise TypeError(f"{type(value).__name__} cannot be sent as JSON")


def pack_points(points: ArrayLike) -> memoryview:
    """Returns the bytes of points of the shape (..., 3), packed. Points that are packed already are not copied."""
    array = np.ascontiguousarray(points, "<f4")
    if array.ndim < 2 or array.shape[-1] != 3:
        raise ValueError(f"the points have the shape {array.shape}; their last axis must be x y z")
    return array.reshape(-1).view("u1").data


def pack_timed_points(points: ArrayLike, times: ArrayLike) -> memoryview:
    """Returns the bytes of packed points that are each followed by their time as a float64."""
    coordinates = np.frombuffer(pack_points(points), "<f4").reshape(-1, 3)
    if np.shape(times) != np.shape(points)[:-1]:
        raise ValueError(f"the times have the shape {np.shape(times)}; the points need {np.shape(points)[:-1]}")

    records = np.empty(len(coordinates), [("xyz", "<f4", 3), ("time", "<f8")])
    records["xyz"], records["time"] = coordinates, np.ravel(times)
    return records.view("u1").data


def _is_rigid_matrix(numbers: NDArray[Any]) -> bool:
    if numbers.shape not in ((3, 4), (4, 4)):
        return False

    rotation = numbers[:3, :3]
    is_orthonormal = np.allclose(rotation @ rotation.T, np.eye(3), atol=_ROTATION_TOLERANCE)
    return is_orthonormal and bool(np.linalg.det(rotation) > 0)


def _quaternion_of(rotation: NDArray[Any]) -> NDArray[Any]:
    """Returns x y z w by Shepperd's method."""
    trace = np.trace(rotation)
    skew = (rotation - rotation.T)[[2, 0, 1], [1, 2, 0]]

    # This is 4 q q^T, so each row is a multiple of q. The one with the largest diagonal element is the most precise.
    products = np.block([[rotation + rotation.T + (1 - trace) * np.eye(3), skew[:, None]], [skew, 1 + trace]])
    multiple = products[products.diagonal().argmax()]
    return np.asarray(multiple / np.linalg.norm(multiple))


def encode_pose(pose: ArrayLike) -> Json:
    """Returns a request's `pose` for a rigid 4 x 4 or 3 x 4 matrix, or for x y z qx qy qz qw."""
    numbers = np.asarray(pose, float)
    if numbers.shape == (7,):
        position, quaternion = numbers[:3], numbers[3:]
    elif _is_rigid_matrix(numbers):
        position, quaternion = numbers[:3, 3], _quaternion_of(numbers[:3, :3])
    else:
        raise ValueError("a pose is a rigid 4 x 4 or 3 x 4 matrix, or x y z qx qy qz qw")

    return {"position": position, "orientation": dict(zip("xyzw", quaternion, strict=True))}


def encode_motion(motion: Motion) -> list[Json]:
    """Returns a request's `motion`."""
    return [{"time": float(time), "pose": encode_pose(pose)} for time, pose in motion]


def cell_centres(region: Json) -> NDArray[np.float64]:
    """Returns the centres of the cells that are set in a `region` reply, in metres and of the shape (n, 3)."""
    bricks = np.frombuffer(base64.b64decode(region["bricks"]), _BRICK)
    bits = np.unpackbits(bricks["rows"], axis=1, bitorder="little")
    brick, z, y, x = np.nonzero(bits.reshape(-1, _BRICK_EDGE, _BRICK_EDGE, _BRICK_EDGE))

    cells = float(_BRICK_EDGE) * bricks["index"][brick] + np.c_[x, y, z]
    return np.asarray((cells + 0.5) * region["cell"], np.float64)
