function [ys, params, check] = beside_steadystate(ys, exo, M_, options_)
ys = 2;
params = fzero(@(rho) ys*(1 - rho) - exo, [0 1]);
check = 0;
