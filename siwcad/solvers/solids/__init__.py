"""The board as named solids with wave ports, for solvers that make their own mesh: HFSS and CST."""
