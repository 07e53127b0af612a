"""Runs blocks of samples through the kernel, once compiling it is worth the time."""

import math
from collections import Counter
from functools import cached_property

import numpy as np

from qalyst_engine import prices
from qalyst_engine.formulas.graph import CLOCK, Node
from qalyst_engine.model_types.markov.chain_stepper import MarkovStepper
from qalyst_engine.model_types.markov.fast_paths import FastSimulator, samples_of
from qalyst_engine.model_types.markov.kernel import llvm
from qalyst_engine.model_types.markov.kernel.arguments import STEPS, Arguments
from qalyst_engine.model_types.markov.kernel.memory import ChainMemory, Code, Inputs, as_table
from qalyst_engine.model_types.markov.kernel.program import Program
from qalyst_engine.model_types.markov.kernel.sizing import KernelSizing
from qalyst_engine.model_types.markov.layout import Layout
from qalyst_engine.records import Bools, Floats
from qalyst_engine.simulators.block import Block, BlockResult, Remarks
from qalyst_engine.simulators.cohort.payoffs import Tally
from qalyst_engine.simulators.cohort.simulator import CohortRun, CohortSimulator
from qalyst_engine.simulators.row_checks import TOLERANCE


class KernelSimulator(FastSimulator):
    """It gives the same bits as stepping, so it is free to step whenever that is quicker."""

    def __init__(self, stepping: CohortSimulator, layouts: list[Layout]) -> None:
        super().__init__(stepping, layouts)
        self.width = stepping.width
        self.tallies: list[dict[int, Tally]] = [{} for _ in layouts]
        """Each chain's, by number."""
        for number, tally in enumerate(self.plan.tallies):
            self.tallies[tally.stepper][number] = tally
        self.sizing = KernelSizing(stepping, layouts, [[*each.values()] for each in self.tallies])
        self._code: dict[bool, Code] = {}
        self._seconds_to_save = 0.0

    @property
    def obstacle(self) -> str:
        """Why the kernel cannot be used here, to follow "because"; empty if it can."""
        return self.sizing.obstacle or llvm.obstacle()

    def seconds(self, samples: int, base_patients: bool) -> float:
        stepped = self.stepping.seconds(samples, base_patients)
        if base_patients or self.sizing.obstacle:
            return stepped
        blocks = math.ceil(self.model.samples / samples)
        return min(stepped, self.sizing.seconds(samples) + self.sizing.compiling_seconds / blocks)

    def run(self, block: Block) -> BlockResult:
        return super().run(block) if self._is_quicker(block) else self.stepping.run(block)

    def remarks(self, notes: Floats, samples: int | None) -> Remarks:
        remarks = super().remarks(notes, samples)
        if (
            samples is None
            or not self.obstacle
            or self._job_saving <= self.sizing.compiling_seconds
        ):
            return remarks
        how = f"In NumPy, which is slower than compiled code, because {self.obstacle}"
        return remarks._replace(conventions=remarks.conventions | {"computation": how})

    def _is_quicker(self, block: Block) -> bool:
        """Whether this job, or the blocks so far, would save more time than compiling takes."""
        if self.sizing.obstacle or block.by_cycle or block.width == 1:
            return False
        self._seconds_to_save += self._saving(block.width)
        saving = max(self._seconds_to_save, self._job_saving if block.stream else -math.inf)
        to_compile = self.sizing.compiling_seconds - prices.seconds(loads_of_llvm=llvm.is_loaded())
        return saving > to_compile and llvm.binding() is not None

    @cached_property
    def _job_saving(self) -> float:
        return math.ceil(self.model.samples / self.width) * self._saving(self.width)

    def _saving(self, width: int) -> float:
        return self.stepping.seconds(width, False) - self.sizing.seconds(width)

    def attempt(self, block: Block) -> tuple[BlockResult, Bools]:
        # Problems are noted on a copy and set aside: stepping finds them again, and words them.
        copy = samples_of(block, np.arange(block.width), llvm.VECTOR_WIDTH)
        run = CohortRun(self.stepping, copy, MarkovStepper)
        code = self._compiled(run)
        inputs = Inputs(run, code, self.sizing.window_cycles(copy.width))
        chains = [ChainMemory(program, inputs, chain) for chain, program in enumerate(code.chains)]
        for window in run.windows(inputs.cycles):
            reached = (
                each.positions(s, window.stop) for each in self.layouts for s in each.tunnels
            )
            inputs.fill(window, max([1, *reached]))
            for chain in chains:
                chain.advance(window)
        passed = self._steady_cells_passed(run)
        for chain, tallies in zip(chains, self.tallies, strict=True):
            run.payoffs.sums[list(tallies)] = chain.sums()
            passed &= chain.passed()
        passed &= np.isfinite(run.payoffs.sums.sum(axis=0))
        result, own = run.result(), slice(block.width)
        doubtful = ~passed | copy.invalid | copy.rescaled
        return result._replace(payoffs=result.payoffs[..., own]), doubtful[own]

    def _compiled(self, run: CohortRun) -> Code:
        weighted = run.block.weights is not None
        if weighted not in self._code:
            traces = Counter(chain for chain, _ in run.traced)
            chains = [
                Program(layout, [*self.tallies[chain].values()], traces[chain])
                for chain, layout in enumerate(self.layouts)
            ]
            outputs = {
                wanted: STEPS[wanted.source.operation]
                for program in chains
                for wanted in program.formulas.inputs
                if wanted.source in self.sizing.prepared and isinstance(wanted.source, Node)
            }
            self._code[weighted] = Code(chains, Arguments(outputs) if outputs else None)
        return self._code[weighted]

    @cached_property
    def _steady_margins(self) -> dict[Node, int]:
        """The checks that the kernel leaves out, with how many positions each must hold for."""
        margins: dict[Node, int] = {}
        for layout in self.layouts:
            for state in layout.order:
                positions = layout.positions(state, self.model.cycles - 1)
                for node in layout.margins(state):
                    if positions and not node.varies & CLOCK:
                        margins[node] = max(positions, margins.get(node, 0))
        return margins

    def _steady_cells_passed(self, run: CohortRun) -> Bools:
        passed = np.ones(run.block.width, dtype=bool)
        for node, positions in self._steady_margins.items():
            margins = as_table(run.whole(node))[:positions]
            if not margins.min() >= -TOLERANCE:
                passed &= margins.min(axis=0) >= -TOLERANCE
        return passed
