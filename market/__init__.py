"""The market's rules. Knows offers and the grid; knows no agent and no file.

Internal: the public names are in `simulator`.
"""

__all__: list[str] = []
