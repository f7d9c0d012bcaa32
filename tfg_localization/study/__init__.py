"""The simulator, the paper's two rival filters, and its Monte Carlo experiment."""
