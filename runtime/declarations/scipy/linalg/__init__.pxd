# Makes this folder a package, so that Cython prefers it to an installed scipy.
