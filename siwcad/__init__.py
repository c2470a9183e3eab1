"""Substrate integrated waveguide filters, from a spec or a table to checked board files."""

from siwcad._version import __version__

__all__ = ["__version__"]
