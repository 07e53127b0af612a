"""Writes a function on vectors of samples as LLVM IR, and compiles it for this processor.

The text is made of fixed words and whole numbers that we count out. A model's names never reach
it, and its numbers are passed as data. No instruction has a fast-math flag, so LLVM neither
reorders nor fuses arithmetic.
"""

import ctypes
import threading
from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from importlib.util import find_spec
from typing import Any

VECTOR_WIDTH = 8
"""Samples in a vector. LLVM splits it for a processor with narrower registers."""
VECTOR = f"<{VECTOR_WIDTH} x double>"
ZERO = "zeroinitializer"
POINTERS = ("%memory", "%inputs", "%outputs")
INTEGERS = ("%groups", "%slots", "%most_cycles", "%most_positions", "%first", "%cycles")

Register = str
"""The name of a value in the IR, or a literal."""

_LOCK = threading.Lock()  # LLVM's objects must not be shared between threads.
_FUNCTIONS_KEPT = 64


class Writer:
    """The body of one function, whose arguments are `POINTERS` and `INTEGERS`."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        self._block = "entry"

    def instruction(self, text: str) -> Register:
        name = f"%v{len(self.lines)}"
        self.lines.append(f"{name} = {text}")
        return name

    def integer(self, operation: str, a: Register | int, b: Register | int) -> Register:
        if operation in ("smin", "smax"):
            return self.instruction(f"call i64 @llvm.{operation}.i64(i64 {a}, i64 {b})")
        return self.instruction(f"{operation} i64 {a}, {b}")

    def arithmetic(self, operation: str, *operands: Register) -> Register:
        return self.instruction(f"{operation} {VECTOR} {', '.join(operands)}")

    def select(self, test: str, a: Register, b: Register, yes: Register, no: Register) -> Register:
        """`yes` in the elements where comparing `a` with `b` by `test` holds, and else `no`."""
        holds = self.arithmetic(f"fcmp {test}", a, b)
        return self.instruction(
            f"select <{VECTOR_WIDTH} x i1> {holds}, {VECTOR} {yes}, {VECTOR} {no}"
        )

    def offset(self, pointer: Register, count: Register | int, of: str = VECTOR) -> Register:
        return self.instruction(f"getelementptr {of}, ptr {pointer}, i64 {count}")

    def pointer(self, pointers: Register, number: int) -> Register:
        return self.instruction(f"load ptr, ptr {self.offset(pointers, number, 'ptr')}")

    def load(self, pointer: Register, vectors: Register | int = 0) -> Register:
        return self.instruction(f"load {VECTOR}, ptr {self.offset(pointer, vectors)}, align 8")

    def broadcast(self, pointer: Register) -> Register:
        """One number from memory, in every element."""
        number = self.instruction(f"load double, ptr {pointer}")
        one = self.instruction(f"insertelement {VECTOR} poison, double {number}, i32 0")
        return self.instruction(
            f"shufflevector {VECTOR} {one}, {VECTOR} poison, <{VECTOR_WIDTH} x i32> {ZERO}"
        )

    def store(self, value: Register, pointer: Register, vectors: Register | int = 0) -> None:
        self.lines.append(f"store {VECTOR} {value}, ptr {self.offset(pointer, vectors)}, align 8")

    def add_to(self, value: Register, pointer: Register, vectors: Register | int = 0) -> None:
        self.store(self.arithmetic("fadd", self.load(pointer, vectors), value), pointer, vectors)

    def loop(
        self,
        count: Register,
        body: Callable[[Register, list[Register]], Sequence[Register] | None],
        initial: Sequence[Register] = (),
    ) -> list[Register]:
        """Run `body(index, vectors)` `count` times. It returns the vectors for the next turn."""
        name, came_from = f"loop{len(self.lines)}", self._block
        index, vectors = f"%{name}.index", [f"%{name}.v{at}" for at in range(len(initial))]
        self.lines += [f"br label %{name}", f"{name}:", ""]
        phis = len(self.lines) - 1  # Filled in once the body has been written.
        more = self.integer("icmp slt", index, count)
        self.lines += [f"br i1 {more}, label %{name}.body, label %{name}.end", f"{name}.body:"]
        self._block = f"{name}.body"
        following = [*(body(index, vectors) or ()), self.integer("add", index, 1)]
        self.lines[phis] = "\n".join(
            f"{phi} = phi {'i64' if phi is index else VECTOR} "
            f"[{first}, %{came_from}], [{later}, %{self._block}]"
            for phi, first, later in zip([*vectors, index], [*initial, "0"], following, strict=True)
        )
        self.lines += [f"br label %{name}", f"{name}.end:"]
        self._block = f"{name}.end"
        return vectors

    def module(self) -> str:
        arguments = [*(f"ptr noalias {p}" for p in POINTERS), *(f"i64 {n}" for n in INTEGERS)]
        return "\n".join(
            [
                "declare i64 @llvm.smin.i64(i64, i64)",
                "declare i64 @llvm.smax.i64(i64, i64)",
                # Vectors that are spilled to the stack must not straddle two cache lines.
                f"define void @kernel({', '.join(arguments)}) nounwind alignstack(64) {{",
                "entry:",
                *self.lines,
                "ret void",
                "}",
            ]
        )


class MachineCode:
    """A compiled function. Its code is freed along with this object."""

    def __init__(self, llvm: Any, text: str) -> None:
        machine = llvm.Target.from_default_triple().create_target_machine(
            cpu=llvm.get_host_cpu_name(), features=llvm.get_host_cpu_features().flatten(), opt=1
        )
        module = llvm.parse_assembly(text)
        module.verify()
        self._engine = llvm.create_mcjit_compiler(module, machine)
        self._engine.finalize_object()
        types = [ctypes.c_void_p] * len(POINTERS) + [ctypes.c_int64] * len(INTEGERS)
        self.call = ctypes.CFUNCTYPE(None, *types)(self._engine.get_function_address("kernel"))


@cache
def binding() -> Any | None:
    """llvmlite, or None where it is not installed or the system forbids generated code."""
    try:
        from llvmlite import binding as llvm  # It is slow to import, and small jobs do without.

        llvm.initialize_native_target()
        llvm.initialize_native_asmprinter()
        llvm.check_jit_execution()
    except (ImportError, OSError, RuntimeError):
        return None
    return llvm


def is_loaded() -> bool:
    """Whether this process has already tried to load llvmlite."""
    return bool(binding.cache_info().currsize)


def obstacle() -> str:
    """Why nothing can be compiled here, as far as is known without loading llvmlite."""
    usable = binding() if is_loaded() else find_spec("llvmlite")
    return "" if usable else "llvmlite is not installed, or cannot run on this platform"


@lru_cache(_FUNCTIONS_KEPT)
def compiled(text: str) -> MachineCode:
    """Cohorts, scenarios and jobs that differ only in their numbers share one compilation."""
    with _LOCK:
        return MachineCode(binding(), text)
