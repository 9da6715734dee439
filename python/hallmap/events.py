"""A hall's events in order, with none left out."""

import json
import math
import time
from collections import deque
from collections.abc import Iterator

import zmq

from hallmap.client import Client, Json


class Events:
    """Follows the events after the version `since`, by default the present one, and fetches those that it misses.

    If the server no longer has them, an event of the type "reset" says to fetch the findings and the model anew.
    """

    def __init__(self, client: Client, since: int | None = None) -> None:
        self._client, self._ready = client, deque[Json]()
        self._socket: zmq.Socket[bytes] | None = None
        if endpoint := client.request("halls").get("events"):
            # The server knows only the address that it listens on.
            for wildcard in ("tcp://0.0.0.0", "tcp://[::]"):
                endpoint = endpoint.replace(wildcard, client.endpoint.rpartition(":")[0])
            self._socket = client._open(zmq.SUB, endpoint)
            self._socket.subscribe(b"")
        self.version: int = client.request("status")["version"] if since is None else since

    def __enter__(self) -> "Events":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __iter__(self) -> Iterator[Json]:
        while True:
            if event := self.next():
                yield event

    def close(self) -> None:
        if self._socket:
            self._socket.close()

    def next(self, timeout: float = math.inf) -> Json | None:
        """None if there is none within so many seconds. A server without --events is asked once a second."""
        deadline = time.monotonic() + timeout
        while not self._ready:
            wait = min(max(deadline - time.monotonic(), 0), 1)
            if not self._socket:
                self._catch_up()
                time.sleep(0 if self._ready else wait)
            elif self._socket.poll(math.ceil(1000 * wait)):
                self._take(json.loads(self._socket.recv_multipart()[1]))
                continue
            if wait == 0:
                break
        return self._ready.popleft() if self._ready else None

    def _take(self, event: Json) -> None:
        if self._client.hall not in (None, event.pop("hall")):
            return
        if event["type"] != "alive" and event["version"] == self.version + 1:
            self.version += 1
            self._ready.append(event)
        elif event["version"] > self.version or (event["type"] == "alive" and event["version"] < self.version):
            self._catch_up()

    def _catch_up(self) -> None:
        reply = self._client.request("changes", since=self.version)
        self._ready.extend(reply["changes"] if reply["complete"] else [{"type": "reset", "version": reply["version"]}])
        self.version = reply["version"]
