"""An interpreter for straight-line arithmetic, so that a user's function needs no compiling.

Row k of a tape is an operation and up to three earlier registers. Its result goes to register `first + k`,
after the inputs and the constants.
"""

import math

from xthermo.kernels.jit import Floats, Integers, kernel, subroutine

ADD, MULTIPLY, POWER, LESS, EQUAL, SELECT, EXP, LOG, SIN, COS, TAN, TANH, ATAN, ERF = range(14)
TRACE = 1e-100  # stands for a fraction of zero, so that x ln x takes its limit


@subroutine
def run(tape: Integers, first: int, registers: Floats) -> None:
    for k in range(len(tape)):
        operation, a, b = tape[k, 0], registers[tape[k, 1]], registers[tape[k, 2]]
        if operation == ADD:
            value = a + b
        elif operation == MULTIPLY:
            value = a * b
        elif operation == POWER:
            value = a * a if b == 2 else (1 / a if b == -1 else a**b)
        elif operation in (LESS, EQUAL):
            value = 1.0 if (a < b if operation == LESS else a == b) else 0.0
        elif operation == SELECT:
            value = b if a else registers[tape[k, 3]]
        elif operation in (EXP, LOG):
            value = math.exp(a) if operation == EXP else math.log(a)
        elif operation in (SIN, COS):
            value = math.sin(a) if operation == SIN else math.cos(a)
        elif operation in (TAN, TANH):
            value = math.tan(a) if operation == TAN else math.tanh(a)
        else:
            value = math.atan(a) if operation == ATAN else math.erf(a)
        registers[first + k] = value


@kernel
def run_everywhere(tape: Integers, results: Integers, registers: Floats, inputs: Floats, out: Floats) -> None:
    """Run a tape on each column of `inputs`, and copy the registers in `results` to that column of `out`."""
    for i in range(inputs.shape[1]):
        for k in range(len(inputs)):
            registers[k] = inputs[k, i]
        run(tape, len(registers) - len(tape), registers)
        for k in range(len(results)):
            out[k, i] = registers[results[k]]
