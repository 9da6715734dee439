"""A client of the hallmap fleet map server. docs/protocol.md describes the requests and replies."""

from hallmap.client import Client, Refused
from hallmap.events import Events

__all__ = ["Client", "Events", "Refused"]
