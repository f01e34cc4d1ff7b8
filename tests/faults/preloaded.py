"""Imported last by the parent of `forked.py`'s processes: loads the kernels once for all of them."""

import gc

from consumers.service import _compile_kernels
from consumers.settings.stream import StreamSettings

_compile_kernels(StreamSettings())
gc.freeze()
