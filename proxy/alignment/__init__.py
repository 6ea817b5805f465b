"""Reading mappings, and looking up what they and the datasets say about an IRI."""
