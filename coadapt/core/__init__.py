"""What all paradigms build on. Nothing here names one, but for the registry's list."""
