"""Messages to and from our types, and statuses to and from our errors."""

from .codec import message_of, read, refuse_unknown_fields
from .statuses import error_from, status_of

__all__ = ["error_from", "message_of", "read", "refuse_unknown_fields", "status_of"]
