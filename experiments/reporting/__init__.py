"""What the notebooks share to present results: one plot style, table writers, drawings and the claims."""
