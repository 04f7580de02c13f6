"""Measures what each part of the adaptive filter contributes. docs/accuracy.md has the results."""
