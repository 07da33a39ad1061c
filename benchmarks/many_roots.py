"""Small models that have several solutions, for `large_shocks.py`. Each has one shock, `e`, which is 0 at rest."""

from typing import NamedTuple


class Specimen(NamedTuple):
    guess: dict[str, float]  # near the steady state that is meant
    equations: list[str]
    shocks: tuple[float, float]  # the range from which they are drawn


SPECIMENS = {
    # No work and no output meet the second and third equations too.
    "indivisible labour": Specimen(
        {"c": 0.47, "k": 6.5, "h": 0.17, "y": 0.64},
        [
            "1/c = 0.99/c(+1)*(0.36*y(+1)/k + 0.975)",
            "5*h*c = 0.64*y",
            "y = exp(e)*k(-1)^0.36*h^0.64",
            "c + k = y + 0.975*k(-1)",
        ],
        (-1.0, 1.2),
    ),
    # Negative consumption has the same marginal utility.
    "risk aversion of two": Specimen(
        {"c": 1.16, "k": 3.5},
        ["c^(-2) = 0.96*c(+1)^(-2)*(0.33*exp(e(+1))*k^(-0.67) + 0.9)", "k = exp(e)*k(-1)^0.33 + 0.9*k(-1) - c"],
        (-3.0, 2.5),
    ),
    # A quadratic in each period's inflation.
    "costly prices": Specimen(
        {"p": 1.0, "y": 1.0},
        ["10*p*(p - 1) = 9.9*p(+1)*(p(+1) - 1) + 5*(y^2 - 1)", "1/y = exp(-e)*p^1.5/(p(+1)*y(+1)^0.6*y(-1)^0.4)"],
        (-0.8, 1.5),
    ),
    # The same revenue can be raised on either side of the peak.
    "Laffer curve": Specimen(
        {"tax": 0.2, "y": 0.8},
        ["tax*y = 0.16 + e", "y = 0.3*y(-1) + 0.2*y(+1) + 0.5*(1 - tax)"],
        (-1.5, 0.25),
    ),
    # Low debt at a low rate, or high debt at a high one.
    "risk premium": Specimen(
        {"debt": 0.5, "rate": 1.03},
        ["debt = rate*(0.7*debt(-1) + 0.14 + e)", "rate = 1.02 + 0.04*(0.5*debt + 0.5*debt(+1))^2"],
        (-0.9, 0.35),
    ),
    # Investment is S-shaped in output, as in Kaldor's cycle.
    "animal spirits": Specimen(
        {"y": 1.0, "i": 1.0},
        ["y = 0.2*y(-1) + 0.8*i + e", "i = tanh(2.5*y)"],
        (-2.0, 3.0),
    ),
    "cubic": Specimen(
        {"x": 1.3, "z": 1.3},
        ["x^3 - x = 0.4*z(+1) + 0.3*x(-1) + e", "z = 0.5*z(-1) + 0.5*x"],
        (-3.0, 40.0),
    ),
    "waves": Specimen(
        {"x": 0.0, "z": 0.0},
        ["sin(x)*exp(-e) = 0.3*z(+1) + 0.2*sin(x(-1)) + 0.1*e", "z = 0.5*z(-1) + 0.5*sin(x)"],
        (-6.0, 1.0),
    ),
    # Expectations of a long stay at the floor can fulfil themselves.
    "floor on the rate": Specimen(
        {"y": 0.0, "p": 0.0, "r": 0.01},
        [
            "y = 0.7*y(+1) + 0.3*y(-1) - 0.5*(r - 0.01 - p(+1)) + e",
            "p = 0.99*p(+1) + 0.05*y",
            "r = max(0, 0.01 + 1.5*p + 0.5*y + 1.0*(y - y(-1)))",
        ],
        (-0.04, 0.04),
    ),
    # Vacancies can fall to zero together with matches.
    "matching": Specimen(
        {"n": 0.9, "v": 0.1, "m": 0.09},
        [
            "m = 0.7*v^0.5*(1 - 0.9*n(-1))^0.5",
            "n = 0.9*n(-1) + m",
            "0.3*v = m*(exp(e) - 0.95 + 0.89*0.3*v(+1)/m(+1))",
        ],
        (-0.15, 2.0),
    ),
    # Investment on either side of the peak of what it adds to capital.
    "adjustment costs": Specimen(
        {"i": 0.1, "k": 1.0, "q": 1.0},
        [
            "k = 0.9*k(-1) + i*(1 - 2*(i/i(-1) - 1)^2)",
            "1 = q*(1 - 2*(i/i(-1) - 1)^2 - 4*(i/i(-1) - 1)*i/i(-1)) + 3.84*q(+1)*(i(+1)/i - 1)*(i(+1)/i)^2",
            "q = 0.96*(0.1417*exp(e)*k^(-0.6) + 0.9*q(+1))",
        ],
        (-3.0, 4.0),
    ),
    # The slope in x changes its sign if the shock arrives before x has moved.
    "moving target": Specimen(
        {"x": 1.0, "z": 0.0},
        ["(x - z - e)^2 = 1 + 0.2*(x(-1) - z(-1) - e(-1) - 1)", "z = 0.6*z(-1) + 0.3*e"],
        (-4.0, 4.0),
    ),
}
