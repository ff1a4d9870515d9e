"""Plots of results, and a report of one page that holds them with their tables."""

from .figures import picture as picture
from .figures import plot
from .pages import page as page
from .pages import save_report

__all__ = ["plot", "save_report"]
