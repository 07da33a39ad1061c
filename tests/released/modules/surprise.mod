// Agents learn in period 2 that d will be 1 in period 3.
var p;
varexo d;
model;
  p = 0.5*p(+1) + d;
end;
perfect_foresight_with_expectation_errors_setup(periods=4, datafile='news.csv');
perfect_foresight_with_expectation_errors_solver;
