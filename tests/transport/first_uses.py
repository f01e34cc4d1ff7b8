"""Has two threads use each of the client's reply types for the first time at once, and prints the broken.

It needs a process of its own, in which no type has been used. The argument `unlocked` takes our locks away.
"""

import gc
import json
import sys
import threading

from kafka.protocol.api_header import RequestHeader, ResponseClassRegistry
from kafka.protocol.api_message import VersionSubscriptable
from kafka.protocol.schemas.fields.struct import StructField

import consumers.transport.kafka  # noqa: F401
from tests.transport.client_faults import after_registering

UNLOCKED = "unlocked" in sys.argv
# How long a thread waits for the other to get where, with the locks, it cannot.
WAIT_SECONDS = 30 if UNLOCKED else 0.01


def in_main_thread():
    return threading.current_thread() is threading.main_thread()


def class_for(kind):
    return RequestHeader(
        request_api_key=kind.API_KEY, request_api_version=kind.max_version
    ).get_response_class()


def decode_one(kind):
    return class_for(kind).decode(kind(version=kind.max_version).encode())


def race_for_classes(kinds):
    """The second thread makes the class while the first has registered its own and not yet kept it."""

    def let_the_other_pass(_):
        if in_main_thread():
            other.start()
            other.join(WAIT_SECONDS)

    after_registering(let_the_other_pass)
    for kind in kinds:
        other = threading.Thread(target=class_for, args=[kind])
        class_for(kind)
        other.join()


def race_for_decoders(kinds):
    """The second thread begins to compile while the first does, and goes on when that has finished."""
    emit = StructField.emit_decode_from

    def emit_in_turn(field, *arguments, **options):
        if not in_main_thread():
            begun.set()
            finished.wait()
        elif not other.ident:
            other.start()
            begun.wait(WAIT_SECONDS)
        emit(field, *arguments, **options)

    def compile_decoder(kind):
        flexible = kind.flexible_version_q(kind.max_version)
        kind._struct.compiled_decode_from(kind.max_version, flexible, flexible, kind)

    StructField.emit_decode_from = emit_in_turn
    for kind in kinds:
        other = threading.Thread(target=compile_decoder, args=[kind])
        begun, finished = threading.Event(), threading.Event()
        compile_decoder(kind)
        finished.set()
        other.join()


def is_broken(kind):
    try:
        decode_one(kind)
    except (ReferenceError, TypeError):
        return True
    return False


if __name__ == "__main__":
    if UNLOCKED:
        VersionSubscriptable.__getitem__ = VersionSubscriptable.__getitem__.__wrapped__
        StructField.compiled_decode_from = StructField.compiled_decode_from.__wrapped__
    kinds = [kind[None].mro()[0] for kind in ResponseClassRegistry._response_class_registry.values()]
    globals()[sys.argv[1]](kinds)
    gc.collect()
    print(json.dumps({kind.__name__: is_broken(kind) for kind in kinds}))
