"""Where a long shape falls into terms, so that like terms can share their code."""

from modlang_runtime.equations.tape import Tape, operands

# In nodes of the tape. Anything shorter stays in one piece, whose values can stay in registers.
_LONG_SUM, _LONG_EXPRESSION = 20, 48
_SUMS = ("add", "sub")


def term_ends(tape: Tape) -> set[int]:
    """The nodes after which to cut a tape. Any cuts give the same results: good ones give many equal pieces.

    A tape lists each operand just before the first node that uses it. So a cut after each addition of a long sum
    leaves one term to a piece, and likewise for products and whatever else nests deeply.
    """
    own: list[list[int]] = []  # per node: the operands of which it is the first user
    sizes: list[int] = []
    used: set[int] = set()
    for node in tape:
        own.append([operand for operand in dict.fromkeys(operands(node)) if operand not in used])
        used.update(own[-1])
        sizes.append(1 + sum(sizes[operand] for operand in own[-1]))

    ends: set[int] = set()
    for index in reversed(range(len(tape))):
        is_sum = tape[index][0] in _SUMS
        if index in ends or sizes[index] >= (_LONG_SUM if is_sum else _LONG_EXPRESSION):
            ends.add(index)
            if own[index] and sizes[own[index][-1]] >= _LONG_SUM:  # nesting to the right puts all the terms first
                ends.update(own[index][:-1])
            if is_sum and tape[index][1] in own[index] and tape[tape[index][1]][0] in _SUMS:
                ends.add(tape[index][1])
    return ends
