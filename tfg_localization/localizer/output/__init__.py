"""From the hypotheses to one estimate, and to words."""
