"""Finding the series in a grid of cells.

`columns`, `observations` and `rows` each propose the layouts of their kind that a grid could have, and `choice` picks
one by the model's names and the window. `undated` reads the files that have no periods.
"""
