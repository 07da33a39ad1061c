// With log utility and full depreciation, k = alpha*beta*exp(z)*k(-1)^alpha.
var c k;
varexo z;
parameters alpha beta;
alpha = 0.3;
beta = 0.95;
model;
  c + k = exp(z)*k(-1)^alpha;
  1/c = alpha*beta*exp(z(+1))*k^(alpha - 1)/c(+1);
end;
initval; k = 0.2; c = 0.4; end;
steady;
shocks; var z; periods 1; values 0.2; var z; stderr 0.05; end;
perfect_foresight_setup(periods=30);
perfect_foresight_solver;
