var y;
varexo e;
parameters rho;
model;
  y = rho*y(-1) + e;
end;
initval; e = 1; end;
steady;
for first = {1, 3}
  perfect_foresight_setup(periods=40);
  oo_.exo_simul(2, strcmp(M_.exo_names, 'e')) = first{1};
  perfect_foresight_solver;
end
