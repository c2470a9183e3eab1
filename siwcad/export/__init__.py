"""One module for each file format. Each turns a `Layout` into bytes, and touches no folder."""
