"""The paper's experiment on the quality of its bound, made affordable by our flight times."""
