"""Source selection, and the embedders that it measures distances with."""
