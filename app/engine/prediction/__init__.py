"""From the leaves that a row reaches to its curves and outputs."""
