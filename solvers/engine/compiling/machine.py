"""Arrays and loops in LLVM's instructions, and the machine code that is made from them."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
from llvmlite import binding, ir

from solvers.core.arrays import Floats, Ints
from solvers.engine.compiling.vectormath import HOST_CPU, HOST_FEATURES, PACK
from solvers.engine.internals import global_compiler_lock

INDEX = ir.IntType(64)
NUMBERS = ir.DoubleType().as_pointer()


class Grid(NamedTuple):
    """An array[row, lane], as generated code sees it. It loads and stores whole packs."""

    builder: ir.IRBuilder
    start: ir.Value
    lanes: ir.Value

    def pointer(self, row: int | ir.Value, lane: ir.Value) -> ir.Value:
        """Return the address of a single number."""
        if isinstance(row, int):
            row = INDEX(row)
        offset = self.builder.add(self.builder.mul(row, self.lanes), lane)
        return self.builder.gep(self.start, [offset])

    def load(self, row: int | ir.Value, lane: ir.Value) -> ir.Value:
        return self.builder.load(self._pack_pointer(row, lane), align=8)

    def store(self, row: int, lane: ir.Value, value: ir.Value) -> None:
        self.builder.store(value, self._pack_pointer(row, lane), align=8)

    def _pack_pointer(self, row: int | ir.Value, lane: ir.Value) -> ir.Value:
        return self.builder.bitcast(self.pointer(row, lane), PACK.as_pointer())


@contextmanager
def for_range(
    builder: ir.IRBuilder, start: ir.Value, stop: ir.Value, stride: int
) -> Iterator[ir.Value]:
    """Emit a loop around the `with` block, and give its counter. The body runs at least once."""
    entry = builder.block
    body = builder.append_basic_block()
    builder.branch(body)
    builder.position_at_end(body)
    counter = builder.phi(INDEX)
    yield counter
    following = builder.add(counter, INDEX(stride))
    counter.add_incoming(start, entry)
    counter.add_incoming(following, builder.block)
    end = builder.append_basic_block()
    builder.cbranch(builder.icmp_signed("<", following, stop), body, end)
    builder.position_at_end(end)


class _Addresses(np.ndarray):
    """Addresses of functions, together with what those functions need to stay alive."""

    engine: binding.ExecutionEngine
    tables: list[Floats]  # whose addresses are in the code


def machine_code(
    module: ir.Module, names: Sequence[str], tables: list[Floats], optimise: bool = False
) -> Ints:
    """Compile a module, and return the addresses of the named functions.

    The code lives for as long as that array does. Optimising changes no result.
    """
    text = str(module)
    with global_compiler_lock:  # Numba may be using LLVM in another thread
        machine = _host_machine()
        # A context of its own, or the constants of every model would pile up in the global one.
        parsed = binding.parse_assembly(text, binding.create_context())
        if optimise:
            _optimise(parsed, machine)
        engine = binding.create_mcjit_compiler(parsed, machine)
        engine.finalize_object()
        addresses = [engine.get_function_address(name) for name in names]
    owner = np.array(addresses, dtype=np.int64).view(_Addresses)
    owner.engine = engine
    owner.tables = tables
    return np.frombuffer(owner.data, dtype=np.int64)  # a plain array, which refers to its owner


def _host_machine() -> binding.TargetMachine:
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    target = binding.Target.from_triple(binding.get_process_triple())
    return target.create_target_machine(cpu=HOST_CPU, features=HOST_FEATURES, opt=2, jit=True)


def _optimise(module: binding.ModuleRef, machine: binding.TargetMachine) -> None:
    options = binding.create_pipeline_tuning_options(speed_level=1)
    options.loop_unrolling = False
    passes = binding.create_pass_builder(machine, options)
    passes.getModulePassManager().run(module, passes)
