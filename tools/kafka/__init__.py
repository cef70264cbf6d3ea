"""Apache Kafka on loopback, as one node or three, for development, tests and benchmarks."""

from tools.kafka.broker import Broker, Security, free_port, provided_or_own
from tools.kafka.jars import BrokerUnavailable
from tools.kafka.three_brokers import ThreeBrokers

__all__ = ["Broker", "BrokerUnavailable", "Security", "ThreeBrokers", "free_port", "provided_or_own"]
