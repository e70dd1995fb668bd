"""The five published studies, each a short script on top of the general tools."""
