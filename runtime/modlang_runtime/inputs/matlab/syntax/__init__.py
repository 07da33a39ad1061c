"""Reading MATLAB. It lies in the runtime because `eval` reads text that exists only during a run."""
