"""One of three brokers is killed, frozen or restarted, and Redis fails over, while traffic flows."""

import contextlib
import signal
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
import redis
from kafka import KafkaAdminClient

from consumers.local.redis import LocalRedis
from consumers.settings.connection import ConnectionSettings
from consumers.transport.connections import open_kafka
from consumers.transport.topic_risks import topic_risks
from consumers.transport.topics import Topics
from tests.deployment import SPILLBACK, Deployment
from tests.faults.cluster import one_address, three_brokers
from tests.servers import wait_until
from tests.traffic import START, analyzed, town

slow = pytest.mark.slow


@pytest.fixture(scope="module")
def brokers():
    with three_brokers() as running:
        yield running


@pytest.fixture
def bootstrap(brokers):
    return ",".join(broker.address for broker in brokers.values())


@pytest.fixture
def deployment(bootstrap, redis_server, tmp_path):
    with Deployment(bootstrap, redis_server, tmp_path) as deployed:
        wait_until_in_sync(bootstrap)
        yield deployed


def partitions(address, topics=None):
    with KafkaAdminClient(bootstrap_servers=address.split(",")) as admin:
        return [partition for topic in admin.describe_topics(topics) for partition in topic["partitions"]]


def wait_until_in_sync(address):
    wait_until(
        lambda: all(len(p["isr_nodes"]) == len(p["replica_nodes"]) for p in partitions(address)),
        "every replica is in sync",
    )


def leader(deployment, brokers, topic):
    return brokers[partitions(deployment.connection.kafka, [topic])[0]["leader_id"]]


@contextlib.contextmanager
def flowing(deployment, traffic):
    """Traffic is sent for as long as the block lasts, and the rest of it afterwards."""
    hurry = []

    def feed():
        for start in range(START, traffic.speeds.last_minute + 1, 5):
            deployment.feed(traffic, start, start + 5)
            time.sleep(0 if hurry else 0.2)
        deployment.finish(traffic)

    with ThreadPoolExecutor(1) as pool:
        feeding = pool.submit(feed)
        deployment.wait_for_event_time(START + 100)
        try:
            yield
        finally:
            hurry.append(True)
        feeding.result()


@contextlib.contextmanager
def frozen(broker):
    broker.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        broker.send_signal(signal.SIGCONT)


@slow
def test_new_topics_get_three_replicas_and_old_ones_a_warning(deployment, bootstrap, namespace):
    transport = deployment.transport
    facts = [transport.topic_facts(topic) for topic in deployment.topics.all()]
    assert {(replicas, config["min.insync.replicas"]) for replicas, config in facts} == {(3, "2")}
    assert not list(topic_risks(transport, deployment.topics, 360))

    topics = Topics(namespace)
    with open_kafka(ConnectionSettings(kafka=bootstrap, replication_factor=1)) as unsafe:
        unsafe.create_topic(topics.speeds, 1, {})
    transport.create_topic(topics.accidents, 1, {"min.insync.replicas": "1"})
    transport.create_topic(topics.arrivals, 1, {"min.insync.replicas": "3"})
    transport.create_topic(topics.dead_letters, 1, {"unclean.leader.election.enable": "true"})
    service = deployment.start("--namespace", namespace).ready()
    assert [entry["message"].split()[1:4:2] for entry in service.logged("topic ")] == [
        [topics.speeds, "replication"],
        [topics.accidents, "min.insync.replicas=1,"],
        [topics.arrivals, "min.insync.replicas=3,"],
        [topics.dead_letters, "unclean.leader.election.enable=true,"],
    ]


@slow
def test_rolling_restart(deployment, brokers):
    traffic = town(5)
    service = deployment.start().ready()
    with flowing(deployment, traffic):
        for broker in brokers.values():
            broker.stop()
            broker.start()
            wait_until_in_sync(broker.address)
    deployment.assert_published(analyzed(traffic))
    assert service.metric("spillback_dependency_errors_total") == 0


@slow
def test_leader_killed(deployment, brokers):
    traffic = town(3)
    deployment.start().ready()
    victim = leader(deployment, brokers, deployment.topics.delays)
    try:
        with flowing(deployment, traffic):
            victim.kill()
        deployment.assert_published(analyzed(traffic))
    finally:
        victim.kill()
        victim.start()


@slow
def test_leader_frozen(deployment, brokers):
    traffic = town(3)
    deployment.start().ready()
    with contextlib.ExitStack() as until_the_end:
        with flowing(deployment, traffic):
            until_the_end.enter_context(frozen(leader(deployment, brokers, deployment.topics.speeds)))
        deployment.assert_published(analyzed(traffic))


@slow
def test_a_frozen_broker_in_the_list_fails_no_start(deployment, brokers):
    with frozen(brokers[1]):
        listed = f"{brokers[1].address},{brokers[2].address}"
        for _ in range(5):
            done = subprocess.run(
                [*SPILLBACK, "status", *deployment.flags, "--kafka", listed], capture_output=True
            )
            assert done.returncode == 0, done.stderr
        deployment.start("--kafka", listed).ready()


@pytest.mark.parametrize("loses_writes", [False, pytest.param(True, marks=slow)])
def test_redis_fails_over(kafka, tmp_path, loses_writes):
    traffic = town(2)
    with (
        LocalRedis("--repl-diskless-sync-delay", "0") as old,
        LocalRedis("--repl-diskless-sync-delay", "0", "--replicaof", "127.0.0.1", str(old.port)) as new,
        one_address(old) as address,
        Deployment(kafka, new, tmp_path) as deployment,
    ):
        primary, replica = redis.from_url(old.url), redis.from_url(new.url)
        services = [deployment.start("--redis", address.url, role=role) for role in ("speeds", "accidents")]
        deployment.feed(traffic, stop=START + 150)
        deployment.wait_for_event_time(START + 140)
        replica.replicaof("NO", "ONE")
        if loses_writes:
            deployment.feed(traffic, START + 150, START + 300)
            deployment.wait_for_messages(deployment.topics.delays, 1)
        primary.replicaof("127.0.0.1", new.port)
        address.target = new.port
        deployment.feed(traffic, START + (300 if loses_writes else 150))
        deployment.finish(traffic)
        deployment.assert_published(analyzed(traffic))
        for service in services:
            assert service.ready().logged("read only replica")
