"""A cluster of three nodes on loopback, set up as in production: three replicas, two of which must be in sync."""

from pathlib import Path
from typing import Self

from tools.kafka.broker import Broker, free_ports, new_cluster_id
from tools.kafka.proxy import Proxy

_REPLICATED = {
    "offsets.topic.replication.factor": 3,
    "transaction.state.log.replication.factor": 3,
    "transaction.state.log.min.isr": 2,
    "min.insync.replicas": 2,
    # Spread out, so that any broker's death takes some coordinator with it.
    "offsets.topic.num.partitions": 3,
    "transaction.state.log.num.partitions": 3,
    "broker.session.timeout.ms": 6000,
    "broker.heartbeat.interval.ms": 1000,
    # A busy machine should not set off elections of its own.
    "controller.quorum.fetch.timeout.ms": 5000,
    "inter.broker.listener.name": "CLIENT",
    "listener.security.protocol.map": "CLIENT:PLAINTEXT,PROXIED:PLAINTEXT,CONTROLLER:PLAINTEXT",
    "num.network.threads": 1,
}


class ThreeBrokers:
    """Clients of `proxied_address` reach every broker through `proxy`, and those of `address` directly."""

    def __init__(self, folder: Path) -> None:
        ports = free_ports(12)
        direct, proxied, behind_proxy, controllers = (ports[start::4] for start in range(4))
        voters = ",".join(f"{node}@127.0.0.1:{port}" for node, port in enumerate(controllers, 1))
        cluster_id = new_cluster_id()
        self.address = ",".join(f"127.0.0.1:{port}" for port in direct)
        self.proxied_address = ",".join(f"127.0.0.1:{port}" for port in proxied)
        self.proxy = Proxy(dict(zip(proxied, behind_proxy, strict=True)))
        self.nodes: dict[int, Broker] = {}
        for index, port in enumerate(direct):
            client, controller = f"CLIENT://127.0.0.1:{port}", f"CONTROLLER://127.0.0.1:{controllers[index]}"
            properties = _REPLICATED | {
                "node.id": index + 1,
                "controller.quorum.voters": voters,
                "listeners": f"{client},PROXIED://127.0.0.1:{behind_proxy[index]},{controller}",
                "advertised.listeners": f"{client},PROXIED://127.0.0.1:{proxied[index]}",
            }
            self.nodes[index + 1] = Broker(folder / f"node-{index + 1}", port, None, properties, cluster_id)

    def __enter__(self) -> Self:
        self.proxy.__enter__()
        try:
            # None of them is up until two have met.
            for node in self.nodes.values():
                node.launch()
            for node in self.nodes.values():
                node.wait_until_up()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        for node in self.nodes.values():
            node.kill()
        self.proxy.__exit__()
