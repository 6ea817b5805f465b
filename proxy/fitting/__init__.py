"""Measuring rewritings against gold queries, and fitting the weights and the predictor to the outcomes."""
