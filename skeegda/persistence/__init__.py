"""Saved models: a tree of plain values and arrays, from which no code can run."""
