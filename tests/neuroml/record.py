"""Record jNeuroML's voltages for our cells: python -m tests.neuroml.record jNeuroML.jar"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from tests.neuroml.cells import CELLS, DURATION

RECORDED = Path(__file__).with_name("jneuroml.json")
TIMES = np.arange(1.3, DURATION, 3.1)  # ms
_STEP = "0.002ms"
_OUTPUT = (
    '<OutputFile id="o" fileName="v.dat"><OutputColumn id="v" quantity="p[0]/v"/></OutputFile>'
)


def voltages(jar, text):
    text = text.replace("0.025ms", _STEP).replace("</Simulation>", _OUTPUT + "</Simulation>")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "run.xml").write_text(text)
        command = ["java", "-XX:TieredStopAtLevel=1", "-jar", jar, "run.xml", "-nogui"]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        t, v = 1000 * np.loadtxt(Path(folder, "v.dat")).T
    return np.interp(TIMES, t, v).round(3).tolist()


if __name__ == "__main__":
    jar = str(Path(sys.argv[1]).resolve())
    lines = [f'  "{name}": {json.dumps(voltages(jar, text))}' for name, text in CELLS.items()]
    RECORDED.write_text("{\n" + ",\n".join(lines) + "\n}\n")
