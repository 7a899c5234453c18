"""Deep classifiers: one training core, and one file for each method's loss."""
