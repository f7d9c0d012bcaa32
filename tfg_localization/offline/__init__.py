"""Recorded drives: readers, replay, the smoother, exports and the report."""
