"""Requests that survive a busy, restarting or silent server."""

import base64
import itertools
import json
import math
import os
import secrets
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import zmq
from numpy.typing import ArrayLike, NDArray

Json = dict[str, Any]

_PROTOCOL = 1
_PIECE_BYTES = 1 << 25
_FIRST_PATIENCE = 2.0
_BUSY_PAUSE = 0.05
_HARMLESS = {"scan", "status", "findings", "changes", "model", "pose", "snapshots", "metrics", "halls"}
_BRICK = np.dtype([("place", "<i4", 3), ("rows", "u1", 64)])


class Refused(Exception):
    """The server has refused a request, which changed nothing."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(message)
        self.code = code


def _plain(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    raise TypeError(f"{type(value).__name__} cannot be sent as JSON")


def _bytes_of(points: ArrayLike) -> memoryview:
    array = np.ascontiguousarray(points, "<f4")
    if array.ndim < 2 or array.shape[-1] != 3:
        raise ValueError(f"the points have the shape {array.shape}; their last axis must be x y z")
    return array.reshape(-1).view("u1").data


def _pose_of(pose: ArrayLike) -> Json:
    numbers = np.asarray(pose, float)
    if numbers.shape == (7,):
        return {"position": numbers[:3], "orientation": dict(zip("xyzw", numbers[3:], strict=True))}
    rotation = numbers[:3, :3] if numbers.shape in ((3, 4), (4, 4)) else np.zeros((3, 3))
    if not np.allclose(rotation @ rotation.T, np.eye(3), atol=0.01) or np.linalg.det(rotation) < 0:
        raise ValueError("a pose is a rigid 4 x 4 or 3 x 4 matrix, or x y z qx qy qz qw")
    trace, skew = np.trace(rotation), (rotation - rotation.T)[[2, 0, 1], [1, 2, 0]]
    products = np.block([[rotation + rotation.T + (1 - trace) * np.eye(3), skew[:, None]], [skew, 1 + trace]])
    quaternion = products[products.diagonal().argmax()]
    return _pose_of(np.r_[numbers[:3, 3], quaternion / np.linalg.norm(quaternion)])


class Client:
    """For one thread at a time. The server need not be up yet, and may restart at any time.

    `key` is a file from `hallmap keygen`, whose name is then the default `robot`. `timeout` is in seconds for a whole
    request, resends included; after it a call raises TimeoutError.
    """

    def __init__(
        self,
        endpoint: str = "tcp://127.0.0.1:5555",
        *,
        robot: str | None = None,
        key: str | os.PathLike[str] | None = None,
        hall: str | None = None,
        timeout: float = 30.0,
    ) -> None:
        self._key: Json = json.loads(Path(key).read_bytes()) if key else {}
        self.endpoint, self.robot, self.hall, self.timeout = endpoint, robot or self._key.get("name"), hall, timeout
        self._boot, self._ids, self._seqs = secrets.token_hex(8), itertools.count(1), itertools.count()
        self._socket = self._open(zmq.DEALER, endpoint)

    def __enter__(self) -> "Client":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._socket.close()

    def request(self, op: str, **fields: object) -> Json:
        """Any operation without points. An edit is sent again only if the server has said that it is busy."""
        return self._persist({"op": op, **fields}, [None])

    def send_scan(self, points: ArrayLike, pose: ArrayLike, **fields: object) -> Json:
        """Returns once the scan is safe on the server, where it counts once however often it had to be sent.

        `points` is (..., 3) in the sensor's frame. `pose` is a matrix, or x y z qx qy qz qw. `fields` are the request's
        others, such as `sensor`.
        """
        return self.send_records(_bytes_of(points), 12, (0, 4, 8), pose, **fields)

    def send_view(self, points: ArrayLike, pose: ArrayLike, *, first: bool = False) -> Json:
        """A depth view for a later `grasp` request. The first of a set drops the robot's earlier ones."""
        view = {"op": "view", "robot": self.robot, "pose": _pose_of(pose), "first": first}
        return self._persist(view, [_bytes_of(points)])

    def send_records(
        self, data: bytes | memoryview, point_step: int, offsets: Sequence[int], pose: ArrayLike, **fields: object
    ) -> Json:
        """The same for records with little-endian float32 at these offsets, such as the body of a PointCloud2."""
        if not self.robot:
            raise ValueError("a client that sends scans needs a robot's name, or a key")
        body, most = memoryview(data), (_PIECE_BYTES // point_step + 1) * point_step
        scan = {"op": "scan", "robot": self.robot, "boot": self._boot, "seq": next(self._seqs), "pose": _pose_of(pose)}
        pieces = [body[start : start + most] for start in range(0, max(len(body), 1), most)]
        return self._persist({**scan, "point_step": point_step, "offsets": list(offsets), **fields}, pieces)

    def voxels(
        self, box: Sequence[float] | None = None, level: int = 0, state: str = "occupied"
    ) -> NDArray[np.float64]:
        """The centres of a region's cells, (n, 3). `box` is two opposite corners."""
        region = self.request("region", box=box, level=level, state=state)
        bricks = np.frombuffer(base64.b64decode(region["bricks"]), _BRICK)
        brick, z, y, x = np.nonzero(np.unpackbits(bricks["rows"], axis=1, bitorder="little").reshape(-1, 8, 8, 8))
        return np.asarray((8.0 * bricks["place"][brick] + np.c_[x, y, z] + 0.5) * region["cell"], np.float64)

    def _open(self, kind: int, endpoint: str) -> "zmq.Socket[bytes]":
        socket: zmq.Socket[bytes] = zmq.Context.instance().socket(kind)
        socket.linger, socket.tcp_keepalive, socket.ipv6 = 0, 1, "[" in endpoint
        if self._key:
            socket.curve_secretkey = self._key["secret"].encode()
            socket.curve_publickey = zmq.curve_public(self._key["secret"].encode())
            socket.curve_serverkey = self._key["server"].encode()
        socket.connect(endpoint)
        return socket

    def _exchange(self, request: Json, payload: memoryview | None, until: float) -> Json | None:
        number = next(self._ids)
        text = json.dumps({"hall": self.hall, **request, "protocol": _PROTOCOL, "id": number}, default=_plain)
        self._socket.send_multipart([text.encode()] if payload is None else [text.encode(), payload], zmq.DONTWAIT)
        while (left := until - time.monotonic()) > 0:
            if self._socket.poll(math.ceil(1000 * min(left, 60))):
                reply: Json = json.loads(self._socket.recv())
                if reply.pop("id", number) == number:
                    return reply
        # A new socket drops whatever the old one had yet to send.
        self._socket.close()
        self._socket = self._open(zmq.DEALER, self.endpoint)
        return None

    def _persist(self, request: Json, pieces: Sequence[memoryview | None]) -> Json:
        is_safe_event = request["op"] == "mission" and ("step" in request or "event" not in request)
        patience = _FIRST_PATIENCE * len(pieces) if request["op"] in _HARMLESS or is_safe_event else math.inf
        deadline, reply = time.monotonic() + self.timeout, None
        while time.monotonic() < deadline:
            for index, piece in enumerate(pieces):
                numbers = {"piece": index, "pieces": len(pieces)} if len(pieces) > 1 else {}
                reply = self._exchange({**request, **numbers}, piece, min(time.monotonic() + patience, deadline))
                if not reply or not reply["ok"]:
                    break
            if reply and reply.pop("ok"):
                return reply
            if reply and reply["error"]["code"] != "busy":
                break
            patience *= 1 if reply else 2
            time.sleep(_BUSY_PAUSE)
        if reply:
            raise Refused(reply["error"]["code"], reply["error"]["message"])
        doubt = "does it list this key" if self._key else "does it need a key"
        raise TimeoutError(f"{self.endpoint}: no reply within {self.timeout:g} s; is it running, and {doubt}?")
