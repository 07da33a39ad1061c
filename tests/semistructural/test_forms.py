"""What cannot be matched or computed is refused at its line, with the form that is needed."""

import pytest

from dynare_models import refusal
from semistructural_models import PAC, UPDATE, VAR, model_file, pac_model

TEXT = model_file(pac_model(), UPDATE, **PAC)
EXPECTING = model_file(
    VAR + "var_expectation_model(model_name=e, auxiliary_model_name=m, variable=gap, horizon=0:Inf, discount=b);",
    seen="seen = var_expectation(e)",
)
COMPOSITE = model_file(
    pac_model() + "\npac_target_info(p);\ntarget seen;\ncomponent gap; kind ll;\ncomponent log(X); kind dd;\nend;",
    y=PAC["y"].replace("log(X(-1))", "pac_target_nonstationary(p)"),
    seen="seen = log(X) + gap",
)
FORM = "Write diff(log(Y)) = a0*(target(-1) - log(Y(-1))) + a1*diff(log(Y(-1))) + ... + pac_expectation(p)"

# The file, a piece of it, its replacement, a part of the error, and how the line that is blamed starts.
FAULTS = [
    (TEXT, "diff(log(Y)) =", "log(Y) =", "its left side is not the difference", "[name='y']"),
    (TEXT, "a0*(log(X(-1))", "a0*(log(X)", FORM, "[name='y']"),
    (TEXT, "a0*(log(X(-1))", "a0*(2*log(X(-1))", "not a coefficient times the gap", "[name='y']"),
    (TEXT, "a0*(log(X(-1))", "a0*(gap(-1) + log(X(-1))", "not a coefficient times the gap", "[name='y']"),
    (TEXT, "+ pac_expectation(p) +", "+ k*pac_expectation(p) +", "no error-correction term", "[name='y']"),
    (TEXT, "+ pac_expectation(p) +", "- pac_expectation(p) +", "is not added", "[name='y']"),
    (TEXT, "+ pac_expectation(p) +", "+ gap*pac_expectation(p) +", "is not added", "[name='y']"),
    (TEXT, "a2*diff(log(Y(-2)))", "a2*diff(Y(-2))", "diff(Y(-2)) is not a lag of its left side", "[name='y']"),
    (TEXT, "a2*diff(log(Y(-2)))", "a2*diff(log(Y(-101)))", "limit of 100 lags", "[name='y']"),
    (TEXT, "a0*(log(X(-1))", "a0*(X(-1)", "no equation for X or diff(X)", "pac_model"),
    (TEXT, "k*gap(-1)", "k*gap", "Add the option structural", "[name='x']"),
    (TEXT, "k*gap(-1)", "k*gap(+1)", "reads gap(+1), where a lag is needed", "[name='x']"),
    (TEXT, "k*gap(-1)", "k*gap(-1)^2", "lags of diff(log(X)), gap", "[name='x']"),
    (TEXT, "k*gap(-1)", "k*log(X(-1))", "cannot forecast with log(X(-1))", "[name='x']"),
    (TEXT, "k*gap(-1)", "k*pac_expectation(p)", "cannot forecast with pac_expectation(p)", "[name='x']"),
    (TEXT, "k*gap(-1)", "k*gap(-2001)", "limit of 2,000 lags", "[name='y']"),
    (TEXT, "] gap =", "] 2*gap =", "one current endogenous variable on its left", "[name='gap']"),
    (TEXT, "'x' 'gap'", "'x' 'gapp'", "Did you mean 'gap'", "var_model"),
    (TEXT, "'x' 'gap'", "'x' 'x'", "two equations for diff(log(X))", "[name='x']"),
    (TEXT, "var_model(", "trend_component_model(targets=['x'], ", "needs a difference on its left", "[name='gap']"),
    (TEXT, "discount=b", "discont=b", "Did you mean 'discount'", "pac_model"),
    (TEXT, ", discount=b", "", "needs the option discount", "pac_model"),
    (TEXT, "discount=b", "discount=gap", "must be a parameter or a number", "pac_model"),
    (TEXT, "discount=b", "discount=1.1", "must be above 0 and at most 1", "pac_model"),
    (TEXT, "discount=b", "discount=b, kind=ld", "must be ll, dl or dd", "pac_model"),
    (TEXT, "discount=b", "discount=b, kind=ll, growth=trend", "can have no growth", "pac_model"),
    (TEXT, "discount=b", "discount=b, growth=pac_expectation(p)", "free of expectation operators", "pac_model"),
    (TEXT, "auxiliary_model_name=m", "auxiliary_model_name=n", "has the name 'n'", "pac_model"),
    (TEXT, "seen = pac_expectation(p)", "seen = pac_expectation(q)", "no pac_model has the name 'q'", "[name='seen']"),
    (TEXT, "seen = pac_expectation(p)", "seen = pac_expectation('p')", "without quotes", "[name='seen']"),
    (TEXT, "expectation('p')", "expectation('q')", "no pac_model has the name 'q'", "pac.update"),
    (TEXT, " b = 0.95;", "", "'b' has no value", "pac.update"),
    (TEXT, "r1 = 0.4", "r1 = 1.4", "does not converge", "pac_model"),
    (EXPECTING, ", discount=b", "", "A constant in the VAR counts as a root of 1", "var_expectation_model"),
    (EXPECTING, "0:Inf", "4:2", "a whole number or a rising range", "var_expectation_model"),
    (EXPECTING, "0:Inf", "1, time_shift=1", "0 or a negative whole number", "var_expectation_model"),
    (EXPECTING, "variable=gap", "variable=X", "variables of 'm': diff(log(X)), gap", "var_expectation_model"),
    (EXPECTING, "variable=gap, ", "", "either a variable or an expression", "var_expectation_model"),
    (COMPOSITE, "log(X) + gap", "log(X) + gap(-1)", "reads gap(-1), which is no component", "[name='seen']"),
    (COMPOSITE, "log(X) + gap", "log(X)", "not in the target's equation", "component gap"),
    (COMPOSITE, " kind ll;", "", "needs the option kind", "component gap"),
    (COMPOSITE, "target seen", "target log(seen)", "log(seen) alone on its left", "target"),
    (COMPOSITE, "pac_target_nonstationary(p)", "seen(-1)", "must be pac_target_nonstationary(p)", "[name='y']"),
]


@pytest.mark.parametrize(("text", "old", "new", "message", "line"), FAULTS, ids=[fault[3] for fault in FAULTS])
def test_a_fault_is_placed_and_explained(text, old, new, message, line):
    assert text.count(old) == 1
    error = refusal(text := text.replace(old, new))
    assert message in f"{error.message} {error.hint}"
    assert text.splitlines()[error.position.line - 1].startswith(line)
