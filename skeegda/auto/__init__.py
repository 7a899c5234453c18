"""The recommended decoder: band power, a mirror-aware ridge, and a fit to each person."""
