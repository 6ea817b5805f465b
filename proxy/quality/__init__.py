"""The two scores: the similarity factor, and the predicted F1."""
