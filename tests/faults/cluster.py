"""Three Kafka brokers, and one address in front of two Redis servers."""

import contextlib
import socket
import socketserver
import threading
from concurrent.futures import ThreadPoolExecutor

from consumers.local.process import free_port
from tests.servers import own_kafka


@contextlib.contextmanager
def three_brokers():
    """Gives them by node id. Failures are noticed as slowly as with Kafka's own defaults."""
    controllers = {node: f"127.0.0.1:{free_port()}" for node in (1, 2, 3)}
    brokers = {}
    for node, controller in controllers.items():
        port = free_port()
        properties = {
            "node.id": node,
            "listeners": f"PLAINTEXT://127.0.0.1:{port},CONTROLLER://{controller}",
            "controller.quorum.voters": ",".join(f"{n}@{at}" for n, at in controllers.items()),
            "offsets.topic.replication.factor": 3,
            "offsets.topic.num.partitions": 3,
            "broker.session.timeout.ms": 9000,
            "broker.heartbeat.interval.ms": 2000,
        }
        brokers[node] = own_kafka(port=port, properties=properties)
    with contextlib.ExitStack() as running, ThreadPoolExecutor(3) as pool:
        # None is ready before a second has started.
        list(pool.map(running.enter_context, brokers.values()))
        yield brokers


class _Forwarder(socketserver.BaseRequestHandler):
    def handle(self):
        with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", self.server.target)) as far:
            threading.Thread(target=_copy, args=(far, self.request), daemon=True).start()
            _copy(self.request, far)


def _copy(source, sink):
    with contextlib.suppress(OSError):
        sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        while data := source.recv(65536):
            sink.sendall(data)
        sink.shutdown(socket.SHUT_RDWR)


@contextlib.contextmanager
def one_address(server):
    """As with a name in DNS, a new `target` holds for new connections only."""
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), _Forwarder) as address:
        address.daemon_threads, address.block_on_close = True, False
        address.target, address.url = server.port, f"redis://127.0.0.1:{address.server_address[1]}"
        threading.Thread(target=address.serve_forever, daemon=True).start()
        try:
            yield address
        finally:
            address.shutdown()
