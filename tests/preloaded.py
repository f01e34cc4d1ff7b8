"""What the parent of `forked.py`'s commands loads once for all of them."""

import gc
import importlib

import pytest  # noqa: F401

from consumers.service import _compile_kernels
from consumers.settings.stream import StreamSettings

for module in (
    *(f"cli.{command}" for command in ("feed", "replay", "run", "serve")),
    "accidents.consumer",
    "producers.feed.service",
    "producers.replay",
    "speeds.consumer",
    "subscribers.live.service",
):
    importlib.import_module(f"consumers.{module}")
_compile_kernels(StreamSettings())
gc.freeze()
