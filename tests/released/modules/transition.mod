// Every value follows from y = rho*y(-1) + (1 - rho)*(level + g) + e, and p is the discounted sum of y.
var y p;
varexo g e;
parameters rho level discount;
load calibration.txt
weights = [0.25 0.25];
rho = 0;
for k = 1:2
  rho = rho + weights(k);
end
level = calibration(1);
discount = calibration(2);
for k = 1:length(M_.param_names)
  set_param_value(M_.param_names{k}, eval(M_.param_names{k}));
end
started = clock();
M_.Sigma_e(1, 1) = 2;
model;
  y = rho*y(-1) + (1 - rho)*(level + g) + e;
  p = discount*p(+1) + y;
end;
initval; y = 1; p = 1; end;
steady;
check;
resid;
endval; g = 1; end;
homotopy_setup; g, 0, 1; end;
steady(homotopy_mode=1, homotopy_steps=2);
shocks; var e; periods 1; values 0.25; var g; stderr 0.1; end;
periods 60;
perfect_foresight_setup;
perfect_foresight_solver;
rplot y;
stoch_simul(order=1);
