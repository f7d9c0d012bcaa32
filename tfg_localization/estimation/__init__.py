"""The group, preintegration, alignment and the filter. Numbers in, numbers out."""
