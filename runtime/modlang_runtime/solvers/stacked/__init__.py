"""Linear solvers and preconditioners for the Jacobian of all periods."""
