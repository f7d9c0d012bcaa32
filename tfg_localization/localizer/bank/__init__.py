"""A bank of filters, one for each way in which the sensors may be wrong. See docs/estimator.md."""
