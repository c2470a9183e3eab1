"""Finds the guides on a board, and their via walls."""
