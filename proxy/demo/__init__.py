"""The built-in demo: a few films in two vocabularies."""
