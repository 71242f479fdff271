# Stands alone, so that callers can generate a client from this file only.
openapi: 3.1.0
info:
  title: des-data-provider aggregate fetch API
  version: 1.0.0
security: [{bearer: []}, {}]
paths:
  /v1/data-provider/fetch:
    post:
      operationId: fetchDataProviderSources
      summary: Fetch one or more data-provider sources
      tags: [Data Provider]
      parameters: &parameters
        - name: ce-id
          in: header
          required: true
          description: The caller's CloudEvent id. It is logged as request-id and sent to providers.
          schema: {type: string, minLength: 1, maxLength: 256}
          example: order-17
        - name: message-id
          in: header
          description: Accepted in place of ce-id, from callers that cannot send that.
          schema: {type: string, maxLength: 256}
        - $ref: "#/components/parameters/Tenant"
      requestBody: &body
        required: true
        content:
          application/json:
            schema: {$ref: "#/components/schemas/DataProviderFetchRequest"}
            example: {accountId: 123456, sources: [CDS, CRO]}
      responses: &responses
        "200":
          description: One result for each source. A source that failed has its failure here.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/DataProviderFetchResult"}
        "400": {$ref: "#/components/responses/Invalid"}
        "401": {$ref: "#/components/responses/Unauthenticated"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "408": {$ref: "#/components/responses/Stalled"}
        "413": {$ref: "#/components/responses/TooLarge"}
        "429": {$ref: "#/components/responses/RateLimited"}
        "500": {$ref: "#/components/responses/Failed"}
        "503": {$ref: "#/components/responses/Unavailable"}
  /v1/fetch:
    post:
      operationId: fetchSources
      summary: Another path to fetchDataProviderSources
      tags: [Alias]
      parameters: *parameters
      requestBody: *body
      responses: *responses
components:
  securitySchemes:
    bearer:
      type: http
      scheme: bearer
      description: An API key or a JWT, where the gateway is set up to need one.
  parameters:
    Tenant:
      name: X-Tenant-Id
      in: header
      description: The tenant; `default` when absent.
      schema: {type: string, pattern: "^[A-Za-z0-9_-]{1,64}$"}
  responses:
    Invalid:
      description: The request is invalid, and nothing was done. The message names the field.
      content: &error
        application/json:
          schema: {$ref: "#/components/schemas/ErrorResponse"}
    Unauthenticated:
      description: The credential is missing or not valid.
      content: *error
    Forbidden:
      description: The credential lacks the scope or the tenant.
      content: *error
    RateLimited:
      description: Too many requests from this caller.
      headers:
        Retry-After: {description: Seconds to wait., schema: {type: integer}}
      content: *error
    Unavailable:
      description: The database or the token issuer is unavailable. Try again.
      content: *error
    Stalled:
      description: The body stopped arriving, and nothing was done.
      content: *error
    TooLarge:
      description: The body is over the limit that the message names.
      content: *error
    Failed:
      description: An unexpected failure. The logs have its cause under the request id.
      content: *error
  schemas:
    DataProviderFetchRequest:
      type: object
      required: [accountId, sources]
      properties:
        accountId: {type: integer, format: int64, minimum: 1}
        sources:
          type: array
          minItems: 1
          uniqueItems: true
          items: {$ref: "#/components/schemas/DataProviderSource"}
        experimentId:
          type: string
          description: Required when sources contains EXPERIMENT.
      allOf:
        - if:
            properties:
              sources:
                contains: {const: EXPERIMENT}
          then:
            required: [experimentId]
    DataProviderFetchResult:
      type: object
      required: [results]
      properties:
        results:
          type: object
          description: Contains only the requested sources.
          additionalProperties: false
          properties:
            CDS: {$ref: "#/components/schemas/CustomerDataSourceResult"}
            CRO: {$ref: "#/components/schemas/CustomerDataSourceResult"}
            EXPERIMENT: {$ref: "#/components/schemas/ExperimentDataSourceResult"}
    CustomerDataSourceResult:
      type: object
      properties:
        value:
          anyOf: [{$ref: "#/components/schemas/CustomerData"}, {type: "null"}]
        failure:
          anyOf: [{$ref: "#/components/schemas/DataProviderFailure"}, {type: "null"}]
        ageSeconds:
          type: number
          format: double
          description: Present only in a result from the cache. How long ago the provider gave it.
    ExperimentDataSourceResult:
      type: object
      properties:
        value:
          anyOf: [{$ref: "#/components/schemas/ExperimentData"}, {type: "null"}]
        failure:
          anyOf: [{$ref: "#/components/schemas/DataProviderFailure"}, {type: "null"}]
        ageSeconds:
          type: number
          format: double
          description: Present only in a result from the cache. How long ago the provider gave it.
    DataProviderFailure:
      type: object
      required: [source, cause, message]
      properties:
        source: {$ref: "#/components/schemas/DataProviderSource"}
        cause: {$ref: "#/components/schemas/DataProviderFailureCause"}
        message: {type: string}
    DataProviderSource:
      type: string
      enum: [CDS, CRO, EXPERIMENT]
    DataProviderFailureCause:
      type: string
      enum: [ACCOUNT_ID_NOT_FOUND, TIMEOUT, OTHERS]
    CustomerData:
      type: object
      properties:
        accountId: {type: integer, format: int64}
        localeCode: {type: string}
        countryCode: {type: string}
        jurisdictionalCode: {type: string}
        programme: {type: string}
        initiatives:
          type: array
          items: {type: string}
    ExperimentData:
      type: object
      properties:
        id: {type: string}
        variant: {type: string}
    ErrorResponse:
      type: object
      required: [message]
      properties:
        message: {type: string}
