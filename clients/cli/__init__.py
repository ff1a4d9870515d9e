"""The `surveyopt` command. Nothing here is part of the Python interface."""

from .app import main as main
