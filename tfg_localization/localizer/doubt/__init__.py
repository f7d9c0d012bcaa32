"""Weighing "all is well" against "this sensor is wrong just now", by likelihood."""
