"""`bms` at the serial prompt. docs/console.md describes it."""
