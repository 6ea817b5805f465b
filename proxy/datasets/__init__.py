"""One interface for asking a dataset, remote or embedded, and bounded probes on top of it."""
