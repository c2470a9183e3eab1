"""How a board's response spreads with the tolerances of its laminate and its fab."""
