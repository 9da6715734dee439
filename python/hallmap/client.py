"""Requests that survive a busy, restarting or silent server."""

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

from hallmap._encoding import (
    PACKED_OFFSETS,
    PACKED_POINT_STEP,
    TIMED_POINT_STEP,
    TIMED_POINT_TIME,
    Json,
    Motion,
    cell_centres,
    encode_motion,
    encode_pose,
    pack_points,
    pack_timed_points,
    to_builtin,
)

__all__ = ["Client", "Json", "Refused"]

_PROTOCOL = 1
# A larger scan is sent in pieces of about this size.
_PIECE_BYTES = 1 << 25

# A request that may be repeated is sent again after so many seconds of silence for each of its pieces. The wait then
# doubles each time.
_FIRST_WAIT_SECONDS = 2.0
# The pause before a request is sent again.
_RETRY_PAUSE_SECONDS = 0.05
# A socket is polled for at most this long at a time, since the timeout may be infinite.
_MAX_POLL_SECONDS = 60

# Sending one of these operations twice does no more than sending it once.
_IDEMPOTENT_OPS = {"scan", "status", "findings", "changes", "model", "pose", "snapshots", "metrics", "halls"}


class Refused(Exception):
    """The server has refused a request, which changed nothing. `code` is the protocol's error code."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(message)
        self.code = code


def _is_idempotent(request: Json) -> bool:
    """A mission request is so if it only asks, or if its event names the step that it is for."""
    if request["op"] == "mission":
        return "event" not in request or "step" in request
    return request["op"] in _IDEMPOTENT_OPS


def _split_records(data: memoryview, point_step: int) -> list[memoryview]:
    """Divides a scan between its points. An empty scan is one empty piece."""
    piece_bytes = (_PIECE_BYTES // point_step + 1) * point_step
    return [data[start : start + piece_bytes] for start in range(0, max(len(data), 1), piece_bytes)]


class Client:
    """A connection for one thread at a time. The server need not be up yet, and may restart at any time.

    `key` is a file from `hallmap keygen`, whose name is then the default `robot`. `timeout` is in seconds for a whole
    request, resends included; after it a call raises TimeoutError. A request that the server refuses raises Refused.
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
        self._key: Json = {}
        if key:
            self._key = json.loads(Path(key).read_bytes())

        self.endpoint = endpoint
        self.robot = robot or self._key.get("name")
        self.hall = hall
        self.timeout = timeout

        # The server knows a scan that is sent again by its robot, its boot and its sequence number.
        self._boot = secrets.token_hex(8)
        self._scan_numbers = itertools.count()
        self._request_ids = itertools.count(1)
        self._socket = self._open(zmq.DEALER, endpoint)

    def __enter__(self) -> "Client":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Closes the connection, and drops whatever has not been sent."""
        self._socket.close()

    def request(self, op: str, **fields: object) -> Json:
        """Sends any operation that has no points, and returns its reply.

        An edit is sent again only if the server has said that it is busy.
        """
        return self._send_with_retries({"op": op, **fields}, [None])

    def send_scan(self, points: ArrayLike, pose: ArrayLike, **fields: Any) -> Json:
        """Sends a scan, and returns once it is safe on the server, where it counts once however often it was sent.

        `points` is (..., 3) in the sensor's frame. `pose` is a matrix, or x y z qx qy qz qw. `fields` are the request's
        others, such as `sensor`.
        """
        return self.send_records(pack_points(points), PACKED_POINT_STEP, PACKED_OFFSETS, pose, **fields)

    def send_sweep(
        self, points: ArrayLike, times: ArrayLike, pose: ArrayLike, motion: Motion, **fields: object
    ) -> Json:
        """Sends a scan whose sensor moved while it measured. The server moves the points into the frame at `pose`.

        Each point is in the sensor's frame at its own time. `motion` has 2 to 128 pairs of a time and a pose, which
        cover the sweep. All these times have one unit and one clock, of any kind.
        """
        data = pack_timed_points(points, times)
        return self.send_records(
            data, TIMED_POINT_STEP, PACKED_OFFSETS, pose, point_time=TIMED_POINT_TIME, motion=motion, **fields
        )

    def send_view(self, points: ArrayLike, pose: ArrayLike, *, first: bool = False) -> Json:
        """Sends a depth view for a later `grasp` request. The first of a set drops the robot's earlier ones."""
        view = {"op": "view", "robot": self.robot, "pose": encode_pose(pose), "first": first}
        return self._send_with_retries(view, [pack_points(points)])

    def send_records(
        self,
        data: bytes | memoryview,
        point_step: int,
        offsets: Sequence[int],
        pose: ArrayLike,
        *,
        motion: Motion | None = None,
        **fields: object,
    ) -> Json:
        """Sends a scan whose points are records, such as the body of a PointCloud2, and returns once it is safe.

        A record has `point_step` bytes, with x, y and z as little-endian float32 at the `offsets`. `pose` is a matrix,
        or x y z qx qy qz qw. `fields` are the request's others, such as `sensor`. `motion` is as for send_sweep, and
        needs the field `point_time`, such as {"offset": 20, "type": "uint32"}.
        """
        if not self.robot:
            raise ValueError("a client that sends scans needs a robot's name, or a key")

        pieces = _split_records(memoryview(data), point_step)
        scan = {
            "op": "scan",
            "robot": self.robot,
            "boot": self._boot,
            "seq": next(self._scan_numbers),
            "pose": encode_pose(pose),
            "point_step": point_step,
            "offsets": list(offsets),
            **fields,
        }
        if motion is not None:
            scan["motion"] = encode_motion(motion)
        return self._send_with_retries(scan, pieces)

    def voxels(
        self, box: Sequence[float] | None = None, level: int = 0, state: str = "occupied"
    ) -> NDArray[np.float64]:
        """Returns the centres of a region's cells that are in a state, of the shape (n, 3).

        `box` is two opposite corners, by default of the whole map. A cell is 2^level voxels long.
        """
        return cell_centres(self.request("region", box=box, level=level, state=state))

    def _open(self, socket_type: int, endpoint: str) -> "zmq.Socket[bytes]":
        """Returns a new socket that uses this client's key. Events subscribes through it too."""
        socket: zmq.Socket[bytes] = zmq.Context.instance().socket(socket_type)
        socket.linger = 0
        socket.tcp_keepalive = 1
        socket.ipv6 = "[" in endpoint

        if self._key:
            secret = self._key["secret"].encode()
            socket.curve_secretkey = secret
            socket.curve_publickey = zmq.curve_public(secret)
            socket.curve_serverkey = self._key["server"].encode()

        socket.connect(endpoint)
        return socket

    def _await_reply(self, request_id: int, deadline: float) -> Json | None:
        """Passes over the replies to earlier requests. A reply without an id is taken to be for this one."""
        while (seconds_left := deadline - time.monotonic()) > 0:
            if not self._socket.poll(math.ceil(1000 * min(seconds_left, _MAX_POLL_SECONDS))):
                continue

            reply: Json = json.loads(self._socket.recv())
            if reply.pop("id", request_id) == request_id:
                return reply
        return None

    def _exchange(self, request: Json, payload: memoryview | None, deadline: float) -> Json | None:
        """Sends one message. Returns its reply, or None if there is none by the deadline."""
        request_id = next(self._request_ids)
        message = {"hall": self.hall, **request, "protocol": _PROTOCOL, "id": request_id}
        frames: list[bytes | memoryview] = [json.dumps(message, default=to_builtin).encode()]
        if payload is not None:
            frames.append(payload)
        self._socket.send_multipart(frames, zmq.DONTWAIT)

        reply = self._await_reply(request_id, deadline)
        if reply is None:
            # A new socket drops whatever the old one had yet to send.
            self._socket.close()
            self._socket = self._open(zmq.DEALER, self.endpoint)
        return reply

    def _send_pieces(
        self, request: Json, pieces: Sequence[memoryview | None], wait_seconds: float, deadline: float
    ) -> Json | None:
        """Sends the pieces in turn until one fails. Returns the last reply, or None if the server was silent."""
        reply = None
        for index, piece in enumerate(pieces):
            message = dict(request)
            if len(pieces) > 1:
                message.update(piece=index, pieces=len(pieces))

            reply = self._exchange(message, piece, min(time.monotonic() + wait_seconds, deadline))
            if not reply or not reply["ok"]:
                break
        return reply

    def _send_with_retries(self, request: Json, pieces: Sequence[memoryview | None]) -> Json:
        """Sends a request again while the server is busy, and after a silence too if repeating it does no harm."""
        deadline = time.monotonic() + self.timeout
        wait_seconds = _FIRST_WAIT_SECONDS * len(pieces) if _is_idempotent(request) else math.inf

        reply = None
        while time.monotonic() < deadline:
            reply = self._send_pieces(request, pieces, wait_seconds, deadline)
            if not reply:
                wait_seconds *= 2
            elif reply["ok"]:
                del reply["ok"]
                return reply
            elif reply["error"]["code"] != "busy":
                break
            time.sleep(_RETRY_PAUSE_SECONDS)

        if reply:
            raise Refused(reply["error"]["code"], reply["error"]["message"])
        key_question = "does it list this key" if self._key else "does it need a key"
        raise TimeoutError(f"{self.endpoint}: no reply within {self.timeout:g} s; is it running, and {key_question}?")
