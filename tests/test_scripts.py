"""The unit tests of the browser's modules, which need only node."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest

SUITES = sorted((Path(__file__).parent / "js").glob("*.test.mjs"))


@pytest.mark.skipif(not shutil.which("node"), reason="needs node")
@pytest.mark.parametrize("suite", SUITES, ids=lambda path: path.name)
def test_script(suite):
    command = ["node", "--test", "--test-reporter=tap", suite]
    result = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120)
    assert result.returncode == 0, result.stdout + result.stderr
    # Node counts a file without tests as one pass.
    assert int(re.search(r"^# pass (\d+)", result.stdout, re.MULTILINE)[1]) > 1
