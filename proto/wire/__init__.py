"""Messages to and from our types, and statuses to and from our errors."""

from .codec import message_of, message_with_hashes, read, read_with_frames, refuse_unknown_fields, write
from .statuses import error_from, status_of

__all__ = [
    "error_from",
    "message_of",
    "message_with_hashes",
    "read",
    "read_with_frames",
    "refuse_unknown_fields",
    "status_of",
    "write",
]
