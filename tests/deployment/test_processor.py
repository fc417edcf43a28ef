"""The engine's instructions are those that Numba will compile, on any processor."""

import runpy

import pytest
from llvmlite import binding
from numba import config
from numba.core.codegen import JITCPUCodegen

from solvers.engine.compiling import vectormath


@pytest.mark.parametrize(
    ("settings", "width"),
    [
        ({}, 8),
        ({"ENABLE_AVX": 0}, 4),
        ({"CPU_NAME": "skylake-avx512"}, 8),
        ({"CPU_NAME": "nocona", "ENABLE_AVX": 0}, 4),
        ({"CPU_NAME": "generic", "CPU_FEATURES": ""}, 4),
        ({"CPU_FEATURES": "+avx2"}, 4),
        ({"CPU_FEATURES": "+avx512f,-avx2"}, 4),
        ({"CPU_FEATURES": "+avx512f,-sse4a", "ENABLE_AVX": 0}, 8),
    ],
    ids=str,
)
def test_a_processor_with_avx_512_is_seen_as_numba_sees_it(monkeypatch, settings, width):
    features = dict.fromkeys(("avx", "avx2", "avx512f", "fma"), True)
    monkeypatch.setattr(binding, "get_host_cpu_features", lambda: binding.FeatureMap(features))
    for name, value in (
        {"ENABLE_AVX": 1, "CPU_NAME": None, "CPU_FEATURES": None} | settings
    ).items():
        monkeypatch.setattr(config, name, value)
    seen = runpy.run_path(vectormath.__file__)
    assert seen["WIDTH"] == width
    assert seen["HOST_FEATURES"] == JITCPUCodegen._get_host_cpu_features(None)
    assert seen["HOST_CPU"] == JITCPUCodegen._get_host_cpu_name(None)
