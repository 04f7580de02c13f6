"""`const` for modules that also run under CPython. MicroPython's compiler folds it by name."""

try:
    from micropython import const
except ImportError:

    def const(value: int) -> int:  # type: ignore[misc]
        return value


__all__ = ["const"]
