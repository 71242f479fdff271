"""Apache Kafka on loopback. It needs Java 17, and Maven to gather its jars the first time."""

from harness.apache_kafka.cluster import SESSION_TIMEOUT_MS, KafkaCluster, Listener, apache_kafka

__all__ = ["SESSION_TIMEOUT_MS", "KafkaCluster", "Listener", "apache_kafka"]
