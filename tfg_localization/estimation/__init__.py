"""The group, the state, preintegration and the filter. Numbers in, numbers out."""
