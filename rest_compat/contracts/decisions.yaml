openapi: 3.1.0
info:
  title: Crossdock decision events
  version: 1.0.0
paths:
  /v1/decision-events:
    post:
      operationId: ingestDecisionEvent
      summary: Store one decision event. Production uses Kafka, and has this off by default
      tags: [Decision Events]
      parameters:
        - name: X-Correlation-ID
          in: header
          description: The trace id, if the event has none.
          schema: {type: string}
        - name: X-Request-ID
          in: header
          description: The trace id, if there is no X-Correlation-ID either.
          schema: {type: string}
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: "decision-event.schema.json#/$defs/DecisionEvent"}
            example:
              event_version: "1.0"
              transaction_id: txn_12345
              occurred_at: "2026-01-15T10:30:00Z"
              transaction: {card_id: tok_visa_abc123, amount: 99.99, currency: USD, country: US}
              decision: DECLINE
              decision_reason: RULE_MATCH
              matched_rules: [{rule_id: rule_001, rule_version: 1}]
      responses:
        "202":
          description: The event is committed. UPDATED means that its transaction was stored before.
          content:
            application/json:
              schema:
                type: object
                required: [status, transaction_id, trace_id, result]
                properties:
                  status: {const: ACCEPTED}
                  transaction_id: {type: string}
                  trace_id: {type: [string, "null"]}
                  result: {type: string, enum: [CREATED, UPDATED]}
        "400":
          description: SCHEMA_INVALID, or a header that is not valid.
          content:
            application/json:
              schema:
                anyOf:
                  - $ref: "#/components/schemas/DecisionRejection"
                  - $ref: "fetch.yaml#/components/schemas/ErrorResponse"
        "404": {$ref: "exports.yaml#/components/responses/NotFound"}
        "409":
          description: CONFLICT. The transaction is stored with other business fields.
          content: &rejection
            application/json:
              schema: {$ref: "#/components/schemas/DecisionRejection"}
        "413": {description: PAYLOAD_TOO_LARGE. The event is over 1 MB., content: *rejection}
        "422": {description: PAN_DETECTED. Nothing was stored., content: *rejection}
        "500": {description: DATABASE_ERROR. Send the event again., content: *rejection}
components:
  schemas:
    DecisionRejection:
      type: object
      required: [status, error_code, message, transaction_id, trace_id]
      properties:
        status: {const: REJECTED}
        error_code:
          type: string
          enum: [SCHEMA_INVALID, CONFLICT, PAYLOAD_TOO_LARGE, PAN_DETECTED, DATABASE_ERROR]
        message: {type: string}
        transaction_id: {type: [string, "null"]}
        trace_id: {type: [string, "null"]}
