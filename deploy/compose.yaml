# Every role in processes of its own. The passwords and the API key are samples.
name: crossdock

x-crossdock: &crossdock
  build: ..
  restart: unless-stopped
  init: true
  stop_grace_period: 45s
  environment: {CROSSDOCK_CONFIG: /etc/crossdock.yaml}
  volumes: ["./crossdock.yaml:/etc/crossdock.yaml:ro"]
  depends_on:
    postgres: {condition: service_healthy}
    topic: {condition: service_completed_successfully}
    s3: {condition: service_started}

services:
  api:
    <<: *crossdock
    command: [--roles, api, --workers, "2"]
    ports: ["127.0.0.1:8000:8000"]

  exports:
    <<: *crossdock
    command: [--roles, exports]
    deploy: {replicas: 3}

  ingest:
    <<: *crossdock
    command: [--roles, ingest]
    deploy: {replicas: 3}

  postgres:
    image: postgres:16
    command: [postgres, -c, max_connections=200]
    environment: {POSTGRES_USER: crossdock, POSTGRES_PASSWORD: sample-password}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, crossdock]
      interval: 2s
      retries: 30

  kafka:
    image: apache/kafka:4.0.0
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: PLAINTEXT://:9092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: PLAINTEXT://kafka:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@kafka:9093
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
      KAFKA_LOG_DIRS: /var/lib/kafka/data
    volumes: ["kafka:/var/lib/kafka/data"]

  topic:
    image: apache/kafka:4.0.0
    restart: on-failure
    depends_on: [kafka]
    command: >-
      /opt/kafka/bin/kafka-topics.sh --bootstrap-server kafka:9092 --create --if-not-exists
      --topic fraud.card.decisions.v1 --partitions 6

  s3:
    image: chrislusf/seaweedfs:4.48
    command: [mini, -dir=/data, -bucket=crossdock, -master.telemetry=false]
    environment: {AWS_ACCESS_KEY_ID: sample-key, AWS_SECRET_ACCESS_KEY: sample-secret}
    volumes: ["s3:/data"]

volumes: {postgres: {}, kafka: {}, s3: {}}
