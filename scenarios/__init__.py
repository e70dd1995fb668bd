"""What is simulated: the case, its readers, the built-in cases, and each day's weather and outages.

Internal: the public names are in `simulator`.
"""

__all__: list[str] = []
