"""Reading and writing design files and dimension tables."""

from siwcad.files.load import Loaded, load_design, load_designs
from siwcad.files.save import design_to_csv, design_to_toml, save_design

__all__ = [
    "Loaded",
    "design_to_csv",
    "design_to_toml",
    "load_design",
    "load_designs",
    "save_design",
]
