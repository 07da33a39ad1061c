// With no lead or lag in the constraint, the planner splits each shock between the two goals.
var y p;
varexo u;
model;
  p = 0.5*y + u;
end;
planner_objective p^2 + 0.25*y^2;
ramsey_model(planner_discount=0.9);
steady;
shocks; var u; periods 1:2; values 1; end;
perfect_foresight_setup(periods=4);
perfect_foresight_solver;
