"""One typed function for each command. `siwcad` exports the public ones."""
