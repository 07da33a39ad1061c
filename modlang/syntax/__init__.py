"""What all dialects share in parsing: sources, grammars and expression trees."""
