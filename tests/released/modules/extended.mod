// On an extended path p = d, since no later shock is expected.
var p;
varexo d;
model;
  p = 0.5*p(+1) + d;
end;
shocks; var d; stderr 1; end;
set_dynare_seed(7);
extended_path(periods=5, solver_periods=10);
