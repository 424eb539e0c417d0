"""The names that reads choose between. Apart from the numerical code, which is slow to import."""

from typing import Literal

Measure = Literal["subgraph", "subgraph_diagonal", "eigenvector", "pagerank"]
Distance = Literal["relative", "euclidean"]
Scale = Literal["none", "sqrt", "full"]
Direction = Literal["out", "in", "both"]
# A value that can be predicted.
Label = str | bool | int
