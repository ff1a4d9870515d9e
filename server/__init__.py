"""The gRPC server. Start it with `surveyopt serve`; nothing here is part of the Python interface."""

__all__: list[str] = []
