"""A Redis Cluster and a Sentinel group of real servers, with TLS and passwords."""

import contextlib
from types import SimpleNamespace

import redis
import trustme
from redis.crc import key_slot

from consumers.local.process import free_port
from consumers.local.redis import LocalRedis
from tests.servers import program, wait_until

PASSWORD, SENTINEL_PASSWORD = "correct-horse-7", "other-battery-3"
RIGHTS = ["~test-*", "+@read", "+@write", "+@scripting", "+@transaction", "+@connection", "-@dangerous"]
_SLOTS = 16384


class SecuredRedis(LocalRedis):
    """It speaks TLS only. The user `monitor` has the rights that the manual lists."""

    def __init__(self, certificates, *options, password=PASSWORD):
        super().__init__(*map(str, options), binary=program("redis-server", "Debian's redis-server"))
        self._certificates = certificates
        self.client = redis.Redis(
            "127.0.0.1",
            self.port,
            password=password,
            ssl=True,
            ssl_ca_certs=certificates.ca,
            ssl_check_hostname=False,
            protocol=2,
            retry=None,
        )
        self.client.response_callbacks.clear()

    def tls_options(self):
        files = self._certificates
        options = f"--port 0 --tls-port {self.port} --tls-replication yes --tls-auth-clients no".split()
        paths = [
            "--tls-cert-file",
            files.server,
            "--tls-key-file",
            files.server,
            "--tls-ca-cert-file",
            files.ca,
        ]
        return [*options, *map(str, paths)]

    def command(self):
        logins = ["--requirepass", PASSWORD, "--masterauth", PASSWORD]
        user = ["--user", "monitor", "on", f">{PASSWORD}", *RIGHTS, "+cluster|slots"]
        return [*super().command(), *self.tls_options(), *logins, *user, "--repl-diskless-sync-delay", "0"]

    def ask(self, *words):
        return self.client.execute_command(*words)


class Sentinel(SecuredRedis):
    ready_line = "+monitor"

    def __init__(self, certificates, primary):
        super().__init__(certificates, password=SENTINEL_PASSWORD)
        (self.folder / "sentinel.conf").write_text(
            f"requirepass {SENTINEL_PASSWORD}\n"
            f"sentinel monitor roads 127.0.0.1 {primary.port} 2\n"
            f"sentinel auth-pass roads {PASSWORD}\n"
            "sentinel down-after-milliseconds roads 2000\n"
            "sentinel failover-timeout roads 5000\n"
        )

    def command(self):
        return [self._binary, "sentinel.conf", "--sentinel", "--bind", "127.0.0.1", *self.tls_options()]


def make_certificates(folder, host="127.0.0.1", authority=None):
    """The files of a CA and of a server. Their `of` gives those of another host, from the same CA."""
    authority = authority or trustme.CA()
    files = SimpleNamespace(ca=folder / "ca.pem", server=folder / f"{host}.pem")
    files.of = lambda other: make_certificates(folder, other, authority)
    authority.cert_pem.write_to_path(files.ca)
    authority.issue_cert(host).private_key_and_cert_chain_pem.write_to_path(files.server)
    return files


def _is_linked(replica):
    return b"master_link_status:up" in replica.ask("INFO", "replication")


@contextlib.contextmanager
def cluster(certificates):
    """Three primaries with a replica each, as pairs."""
    with contextlib.ExitStack() as running:
        bus_ports = [free_port() for _ in range(6)]
        options = ["--cluster-enabled", "yes", "--tls-cluster", "yes", "--cluster-node-timeout", 2000]
        nodes = [
            running.enter_context(SecuredRedis(certificates, *options, "--cluster-port", p))
            for p in bus_ports
        ]
        for rank, (node, bus_port) in enumerate(zip(nodes, bus_ports, strict=True)):
            nodes[0].ask("CLUSTER", "MEET", "127.0.0.1", node.port, bus_port)
            if rank < 3:
                node.ask("CLUSTER", "ADDSLOTSRANGE", rank * _SLOTS // 3, (rank + 1) * _SLOTS // 3 - 1)
        wait_until(lambda: all(b"state:ok" in n.ask("CLUSTER", "INFO") for n in nodes), "the cluster is up")
        pairs = list(zip(nodes[:3], nodes[3:], strict=True))
        for primary, replica in pairs:
            replica.ask("CLUSTER", "REPLICATE", primary.ask("CLUSTER", "MYID"))
        wait_until(lambda: all(_is_linked(replica) for _, replica in pairs), "the replicas are in step")
        wait_until(
            lambda: all(n.ask("CLUSTER", "NODES").count(b"slave") == 3 for n in nodes), "all know them"
        )
        yield pairs


def owner(pairs, namespace):
    """The pair that had the namespace's slot at first."""
    slot = key_slot(namespace.encode())
    return next(pair for rank, pair in enumerate(pairs) if slot < (rank + 1) * _SLOTS // 3)


def move_slot(namespace, source, target, halfway):
    """As `redis-cli --cluster reshard` does, with a call of `halfway` when the keys are on both nodes."""
    slot, source_id, target_id = (
        key_slot(namespace.encode()),
        *(n.ask("CLUSTER", "MYID") for n in (source, target)),
    )

    def move(count):
        if keys := source.ask("CLUSTER", "GETKEYSINSLOT", slot, count):
            source.ask("MIGRATE", "127.0.0.1", target.port, "", 0, 5000, "AUTH", PASSWORD, "KEYS", *keys)
        return keys

    target.ask("CLUSTER", "SETSLOT", slot, "IMPORTING", source_id)
    source.ask("CLUSTER", "SETSLOT", slot, "MIGRATING", target_id)
    move(source.ask("CLUSTER", "COUNTKEYSINSLOT", slot) // 2)
    halfway()
    while move(100):
        pass
    for node in (target, source):
        node.ask("CLUSTER", "SETSLOT", slot, "NODE", target_id)


@contextlib.contextmanager
def sentinel_group(certificates):
    with contextlib.ExitStack() as running:
        primary = running.enter_context(SecuredRedis(certificates))
        replica = running.enter_context(SecuredRedis(certificates, "--replicaof", "127.0.0.1", primary.port))
        wait_until(lambda: _is_linked(replica), "the replica is in step")
        sentinels = [running.enter_context(Sentinel(certificates, primary)) for _ in range(3)]
        wait_until(
            lambda: all(
                len(s.ask("SENTINEL", "SENTINELS", "roads")) == 2 and s.ask("SENTINEL", "REPLICAS", "roads")
                for s in sentinels
            ),
            "the Sentinels know each other and the replica",
        )
        yield primary, sentinels
