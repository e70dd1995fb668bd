"""The Mesa agents. Each keeps its own costs and state, and the ISO learns nothing of it but its offer.

Internal: the public names are in `simulator`.
"""

__all__: list[str] = []
