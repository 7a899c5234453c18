"""Studies: protocols, stored results, statistics, the confound audit and the report."""
