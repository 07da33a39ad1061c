"""A small semi-structural model, and its expectations summed period by period."""

import numpy as np

VALUES = {"c": 0.002, "r1": 0.4, "r2": 0.15, "k": 0.1, "g1": 0.7, "g2": 0.2, "g3": -0.1}
VALUES |= {"a0": 0.15, "a1": 0.3, "a2": -0.1, "b": 0.95, "share": 0.7, "trend": 0.004}
EQUATIONS = {
    "x": "diff(log(X)) = c + r1*diff(log(X(-1))) + r2*diff(log(X(-2))) + k*gap(-1) + ex",
    "gap": "gap = g1*gap(-1) + g2*(diff(log(X(-1))) - trend) + g3*gap(-3) + 2*eg",
    "y": "Y = 1 + ey",
    "seen": "seen = 0",
}
LAGS = "a1*diff(log(Y(-1))) + a2*diff(log(Y(-2)))"
OPTIMAL = f"a0*(log(X(-1)) - log(Y(-1))) + {LAGS} + pac_expectation(p)"
PAC = {"y": f"diff(log(Y)) = {OPTIMAL} + ey", "seen": "seen = pac_expectation(p)"}
VAR = "var_model(model_name=m, eqtags=['x' 'gap']);\n"
UPDATE = "pac.initialize('p');\npac.update.expectation('p');\n"
PERIODS = 12
SIMULATION = f"""initval; X = 2; Y = 2; end;
shocks; var ex; periods 2:3; values 0.02; var eg; periods 1 5; values 0.01 -0.02; end;
perfect_foresight_setup(periods={PERIODS});
perfect_foresight_solver;
"""
FAR = 1500  # horizons, past which every term is below rounding


def model_file(declarations, calls="", commands=SIMULATION, **equations):
    lines = "".join(f"[name='{name}'] {text};\n" for name, text in (EQUATIONS | equations).items())
    values = " ".join(f"{name} = {value};" for name, value in VALUES.items())
    head = f"var X gap Y seen; varexo ex eg ey; parameters {' '.join(VALUES)};\n{values}\n"
    return f"{head}{declarations}\nmodel;\n{lines}end;\n{calls}{commands}"


def pac_model(options=""):
    return f"{VAR}pac_model(model_name=p, auxiliary_model_name=m, discount=b{options});"


def forecasts(paths, date, v=VALUES):
    """diff(log(X)) and gap from `date` on, as the VAR's equations give them without shocks."""
    known = paths.reindex(range(date - 3, date + 1), method="bfill")
    growth, gap = list(np.diff(np.log(known["X"]))), list(known["gap"])
    for _ in range(FAR):
        growth.append(v["c"] + v["r1"] * growth[-1] + v["r2"] * growth[-2] + v["k"] * gap[-1])
        gap.append(v["g1"] * gap[-1] + v["g2"] * (growth[-2] - v["trend"]) + v["g3"] * gap[-3])
    return np.array(growth[2:]), np.array(gap[3:])


def pac_weights(v=VALUES):
    """Those on the target's levels, by long division, and on its changes."""
    c = np.array([v["a0"] - v["a1"] - 1, v["a1"] - v["a2"], v["a2"]])
    discounted = c * v["b"] ** np.arange(1, 4)
    levels = [0, 0, (1 + c.sum()) * (1 + discounted.sum())]
    for _ in range(FAR - 1):
        levels.append(-discounted @ levels[:-4:-1])
    return np.array(levels[2:]), np.cumsum(levels[:1:-1])[::-1]


def expected_changes(paths, v=VALUES, dates=range(1, PERIODS + 1)):
    return np.array([pac_weights(v)[1] @ forecasts(paths, date - 1, v)[0][1:] for date in dates])


def seen(paths):
    return paths.loc[1:PERIODS, "seen"].to_numpy()
