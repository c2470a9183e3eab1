"""Closed-form physics, in mm and GHz. Nothing here knows of designs or files."""
