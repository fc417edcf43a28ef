"""From LLVM's instructions to machine code that lives for as long as its addresses are held."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from llvmlite import binding, ir
from numba.core.compiler_lock import global_compiler_lock

from solvers.core.arrays import Floats, Ints
from solvers.engine.compiling.vectormath import HOST_CPU, HOST_FEATURES, PACK

INDEX = ir.IntType(64)
NUMBERS = ir.DoubleType().as_pointer()


class Grid(NamedTuple):
    """An array[row, lane], as generated code sees it."""

    builder: ir.IRBuilder
    start: ir.Value
    lanes: ir.Value

    def item(self, row: int | ir.Value, lane: ir.Value) -> ir.Value:
        offset = self.builder.mul(INDEX(row) if isinstance(row, int) else row, self.lanes)
        return self.builder.gep(self.start, [self.builder.add(offset, lane)])

    def load(self, row: int | ir.Value, lane: ir.Value) -> ir.Value:
        return self.builder.load(self._pack(row, lane), align=8)

    def store(self, row: int, lane: ir.Value, value: ir.Value) -> None:
        self.builder.store(value, self._pack(row, lane), align=8)

    def _pack(self, row: int | ir.Value, lane: ir.Value) -> ir.Value:
        return self.builder.bitcast(self.item(row, lane), PACK.as_pointer())


class _Addresses(np.ndarray):
    """Keeps the machine code alive for as long as anything holds its addresses."""

    engine: binding.ExecutionEngine
    tables: list[Floats]  # whose addresses are in that code


def machine_code(
    module: ir.Module, names: Sequence[str], tables: list[Floats], optimise: bool = False
) -> Ints:
    """The addresses of these functions. Optimising changes no result, as no flag permits that."""
    text = str(module)
    with global_compiler_lock:
        binding.initialize_native_target()
        binding.initialize_native_asmprinter()
        machine = binding.Target.from_triple(binding.get_process_triple()).create_target_machine(
            cpu=HOST_CPU, features=HOST_FEATURES, opt=2, jit=True
        )
        # A context of its own, or the constants of every model would pile up in the global one.
        parsed = binding.parse_assembly(text, binding.create_context())
        if optimise:
            options = binding.create_pipeline_tuning_options(speed_level=1)
            options.loop_unrolling = False
            passes = binding.create_pass_builder(machine, options)
            passes.getModulePassManager().run(parsed, passes)
        engine = binding.create_mcjit_compiler(parsed, machine)
        engine.finalize_object()
        addresses = list(map(engine.get_function_address, names))
    owner = np.array(addresses, dtype=np.int64).view(_Addresses)
    owner.engine, owner.tables = engine, tables
    return np.frombuffer(owner.data, dtype=np.int64)
