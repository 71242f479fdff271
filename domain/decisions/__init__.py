"""Card-fraud decisions from Kafka or HTTP, stored once, with card numbers kept out."""
