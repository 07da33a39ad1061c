"""From a model file's commands, or from data and options, to a problem."""
