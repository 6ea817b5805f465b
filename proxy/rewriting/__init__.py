"""The rule engine, similarity, and the evidence that rules consult."""
