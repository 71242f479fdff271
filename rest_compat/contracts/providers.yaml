openapi: 3.1.0
info:
  title: Crossdock provider health
  version: 1.0.0
paths:
  /api/v1/provider-health/summary:
    get:
      operationId: getProviderHealthSummary
      summary: Breakers, quotas and the last hour of every provider, for one tenant
      tags: [Provider Health]
      parameters:
        - name: tenant_id
          in: query
          description: The tenant, in place of X-Tenant-Id.
          schema: {type: string, pattern: "^[A-Za-z0-9_-]{1,64}$"}
        - $ref: "fetch.yaml#/components/parameters/Tenant"
      responses:
        "200":
          description: The summary, from all processes.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/ProviderHealthSummary"}
        "400": {$ref: "fetch.yaml#/components/responses/Invalid"}
components:
  schemas:
    ProviderHealthSummary:
      type: object
      required: [tenant_id, generated_at, providers]
      properties:
        tenant_id: {type: string}
        generated_at: {type: string, format: date-time}
        providers:
          type: array
          items: {$ref: "#/components/schemas/ProviderHealth"}
    ProviderHealth:
      type: object
      required:
        [provider_name, capability, breaker_state, success_rate_1h, p95_latency_ms_1h, quota,
         last_error_code, last_error_at, last_success_at]
      properties:
        provider_name: {type: string}
        capability: {type: string}
        breaker_state: {type: string, enum: [closed, open, half_open]}
        success_rate_1h: {type: [number, "null"], minimum: 0, maximum: 1}
        p95_latency_ms_1h: {type: [integer, "null"]}
        quota:
          anyOf: [{$ref: "#/components/schemas/ProviderQuota"}, {type: "null"}]
        last_error_code: {type: [string, "null"]}
        last_error_at: {type: [string, "null"], format: date-time}
        last_success_at: {type: [string, "null"], format: date-time}
    ProviderQuota:
      type: object
      required: [limit_count, used_count, remaining_count, window_end]
      properties:
        limit_count: {type: integer}
        used_count: {type: integer}
        remaining_count: {type: integer}
        window_end: {type: string, format: date-time}
