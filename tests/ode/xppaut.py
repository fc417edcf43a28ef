"""Run the real XPPAUT, to compare with."""

import re
import shutil
import subprocess

import numpy as np
import pytest

needed = pytest.mark.skipif(not shutil.which("xppaut"), reason="needs xppaut")


def output(folder, text, options):
    """Return a row for each time: t, the variables and the aux quantities, in single precision."""
    body = re.split(r"(?m)^done", text)[0]
    (folder / "model.ode").write_text(f"{body}\n@ bound=1e30,maxstor=100000,{options}\ndone\n")
    subprocess.run(["xppaut", "model.ode", "-silent"], cwd=folder, capture_output=True, timeout=30)
    return np.loadtxt(folder / "output.dat", ndmin=2)
