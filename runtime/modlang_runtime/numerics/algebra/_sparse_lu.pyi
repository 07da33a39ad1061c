from modlang_runtime.base.arrays import Indices

class SparseLu:
    def __init__(self, starts: Indices, columns: Indices) -> None: ...
