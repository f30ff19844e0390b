"""The earlier solvers that the paper's Tables 1 and 2 quote. These are reimplementations, not their authors' code."""
