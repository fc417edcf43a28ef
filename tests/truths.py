"""Values from outside this project, and the models written out again for SciPy."""

import json
from pathlib import Path

import numpy as np
from scipy.integrate import solve_ivp
from scipy.special import exprel

DATA = Path(__file__).parent / "data"
VALUES = json.loads((DATA / "values.json").read_text())
PUBLISHED, COMPUTED = VALUES["published"], VALUES["computed"]
PEERS = np.genfromtxt(DATA / "peer-traces.csv", delimiter=",", names=True)
EIGHT = list(COMPUTED["van_der_pol_state_at_t_10"]["state"])
HH, REDUCED, VDP = "hodgkin-huxley", "hodgkin-huxley-reduced", "van-der-pol"


def hodgkin_huxley(x, current):
    v, n, m, h = x
    return [
        current - 120 * m**3 * h * (v - 55) - 36 * n**4 * (v + 77) - 0.3 * (v + 61),
        0.1 / exprel(-(v + 55) / 10) * (1 - n) - 0.125 * np.exp(-(v + 65) / 80) * n,
        1 / exprel(-(v + 40) / 10) * (1 - m) - 4 * np.exp(-(v + 65) / 18) * m,
        0.07 * np.exp(-(v + 65) / 20) * (1 - h) - h / (1 + np.exp(-(v + 35) / 10)),
    ]


def van_der_pol(t, x, epsilon=1):
    return [x[1], epsilon * (1 - x[0] ** 2) * x[1] - x[0]]


def final_state(slope, start, duration, **options):
    span = (0, duration)
    return solve_ivp(slope, span, start, "DOP853", rtol=1e-13, atol=1e-13, **options).y[:, -1]


def observed_order(error_at, h):
    return np.log2(error_at(h) / error_at(h / 2))
