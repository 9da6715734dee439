"""A hall's events in order, with none left out."""

import json
import math
import time
from collections import deque
from collections.abc import Iterator

import zmq

from hallmap.client import Client, Json

# A server that publishes no events is asked this often. One that does is waited for this long at a time.
_POLL_SECONDS = 1


def _reachable_endpoint(published: str, client_endpoint: str) -> str:
    """The server knows only the address that it listens on, so a wildcard is replaced by the client's host."""
    host = client_endpoint.rpartition(":")[0]
    return published.replace("tcp://0.0.0.0", host).replace("tcp://[::]", host)


class Events:
    """Follows the events after the version `since`, by default the present one, and fetches those that it misses.

    If the server no longer has them, an event of the type "reset" says to fetch the findings and the model anew.
    """

    def __init__(self, client: Client, since: int | None = None) -> None:
        self._client = client
        self._pending: deque[Json] = deque()

        self._socket: zmq.Socket[bytes] | None = None
        published = client.request("halls").get("events")
        if published:
            self._socket = client._open(zmq.SUB, _reachable_endpoint(published, client.endpoint))
            self._socket.subscribe(b"")

        if since is None:
            since = client.request("status")["version"]
        self.version: int = since

    def __enter__(self) -> "Events":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __iter__(self) -> Iterator[Json]:
        while True:
            event = self.next()
            if event:
                yield event

    def close(self) -> None:
        """Ends the subscription. The client stays open."""
        if self._socket:
            self._socket.close()

    def next(self, timeout: float = math.inf) -> Json | None:
        """Returns the next event, or None if there is none within so many seconds.

        A server without --events is asked once a second.
        """
        deadline = time.monotonic() + timeout
        while not self._pending:
            wait_seconds = min(max(deadline - time.monotonic(), 0), _POLL_SECONDS)
            has_news = self._wait_for_news(wait_seconds)
            if not has_news and wait_seconds == 0:
                return None
        return self._pending.popleft()

    def _wait_for_news(self, seconds: float) -> bool:
        """Takes in what the server has to say, waiting up to so many seconds. Returns whether there was anything."""
        if not self._socket:
            self._catch_up()
            if not self._pending:
                time.sleep(seconds)
            return bool(self._pending)

        if not self._socket.poll(math.ceil(1000 * seconds)):
            return False
        body = self._socket.recv_multipart()[1]
        self._receive(json.loads(body))
        return True

    def _receive(self, event: Json) -> None:
        hall = event.pop("hall")
        if self._client.hall not in (None, hall):
            return

        if event["type"] == "alive":
            # It has the server's version, which differs from ours if events were lost or the server has gone back.
            if event["version"] != self.version:
                self._catch_up()
        elif event["version"] == self.version + 1:
            self.version += 1
            self._pending.append(event)
        elif event["version"] > self.version:
            self._catch_up()

    def _catch_up(self) -> None:
        """Fetches the events since the last one that was taken in."""
        reply = self._client.request("changes", since=self.version)
        if reply["complete"]:
            self._pending.extend(reply["changes"])
        else:
            self._pending.append({"type": "reset", "version": reply["version"]})
        self.version = reply["version"]
