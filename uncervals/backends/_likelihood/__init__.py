"""The solvers behind the regression backends. They see matrices and intervals, never frames."""
