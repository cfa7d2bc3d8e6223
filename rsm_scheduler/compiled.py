"""The compiled kernel, where it was built. Without it, numpy gives the same answers more slowly."""

import os

try:
    import rsm_scheduler._kernel as kernel
except ModuleNotFoundError:
    hindrance = "the kernel was not built"
except ImportError as error:
    hindrance = f"the kernel cannot be loaded: {error}"
else:
    hindrance = "RSM_KERNEL says so" if os.environ.get("RSM_KERNEL") == "numpy" else ""

__all__ = ["description", "in_use", "kernel"]

in_use = not hindrance


def description() -> str:
    return "compiled kernel" if in_use else f"numpy, since {hindrance}"
