"""The C++ extension module. ZAKOTFS_SIMD forces one instruction set."""

import importlib
import os
from typing import Any

native: Any = importlib.import_module(f"{__package__}.zakotfs_python")

if os.environ.get("ZAKOTFS_SIMD"):
    native.force_instruction_set(os.environ["ZAKOTFS_SIMD"].strip().lower())
