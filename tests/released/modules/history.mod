// Detrended, y = rho*y(-1)/growth + e, and `seen` is what was expected of y one period earlier.
parameters rho growth;
rho = 0.75;
growth = 1.5;
trend_var(growth_factor=growth) trend;
var(deflator=trend) y;
var z seen;
varexo e;
model;
  y = rho*y(-1) + trend*e;
  z = 0.5*z(-1) + e;
  seen = EXPECTATION(-1)(z);
end;
steady_state_model; y = 0; z = 0; seen = 0; end;
initval_file(filename='history.csv');
histval; y(0) = 8; z(0) = 0; end;
perfect_foresight_setup(periods=4);
perfect_foresight_solver;
