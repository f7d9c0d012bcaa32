"""One module for each measurement: its prediction, its Jacobian and its noise."""
