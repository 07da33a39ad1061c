"""A graph for derivatives, which drops the factors and terms that do nothing."""

from modlang.model.graph import Graph


class Algebra(Graph):
    """A graph that simplifies derivatives as it builds them. The residual is added node by node, as written."""

    def __init__(self) -> None:
        super().__init__()
        self.zero, self.one, self.minus_one = self.number(0), self.number(1), self.number(-1)

    def negative(self, a: int) -> int:
        node = self.nodes[a]
        if node[0] == "number":
            return self.number(-node[1])
        return node[1] if node[0] == "neg" else self.add("neg", a)

    def plus(self, a: int, b: int) -> int:
        if self.zero in (a, b):
            return b if a == self.zero else a
        if self.nodes[a][0] == self.nodes[b][0] == "number":
            return self.number(self.nodes[a][1] + self.nodes[b][1])
        return self.add("sub", a, self.nodes[b][1]) if self.nodes[b][0] == "neg" else self.add("add", a, b)

    def times(self, a: int, b: int, operation: str = "mul") -> int:
        """The product. With the operation "gate", it is zero wherever `a` is, even if `b` is not finite there."""
        if self.zero in (a, b):
            return self.zero
        for factor, other in ((a, b), (b, a)):
            if factor in (self.one, self.minus_one):
                return other if factor == self.one else self.negative(other)
        return self.add("mul" if "number" in (self.nodes[a][0], self.nodes[b][0]) else operation, a, b)

    def power(self, base: int, exponent: int) -> int:
        kind, value = self.nodes[exponent][:2]
        if kind != "number":
            return self.add("pow", base, exponent)
        if value < 0:
            return self.add("div", self.one, self.power(base, self.number(-value)))
        if value in (0, 1):
            return base if value else self.one
        return self.add("sqrt", base) if value == 0.5 else self.add("pow", base, exponent)
