"""The search for significant groups, as map and reduce steps on arrays."""
