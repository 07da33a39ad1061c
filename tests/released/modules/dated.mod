// Dynare 7's scenarios: a dseries, shock_paths with news, a controlled path and dates.
var y p;
varexo e;
model;
  y = 0.5*y(-1) + e;
  p = 0.5*p(+1) + y;
end;
outlook = dseries([9; 1; 2], '2029Q4', {'demand'});
database outlook;
shock_paths;
  var e; periods 2030Q1:2030Q2; values outlook.demand;
  exogenize y; periods 3; values 0; endogenize e;
end;
shock_paths(learnt_in=2030Q4);
  var e; periods 4, 5:end; values prev.e + 2, self.e(-1)/2^(self.e(-1) > 1);
end;
perfect_foresight_with_expectation_errors_setup(periods=5, first_simulation_period=2030Q1);
perfect_foresight_with_expectation_errors_solver;
