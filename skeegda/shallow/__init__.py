"""Classifiers that train no network."""
