"""Testing candidates on linked resources. docs/evidence.md describes the method."""
