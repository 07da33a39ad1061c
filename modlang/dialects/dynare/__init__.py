"""The Dynare dialect: macros, statements, model blocks, commands and the MATLAB between them."""
