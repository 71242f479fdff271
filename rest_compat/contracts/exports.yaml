openapi: 3.1.0
info:
  title: Crossdock export jobs
  version: 1.0.0
paths:
  /jobs:
    post:
      operationId: submitExportJob
      summary: Start a job that writes one file for each input
      tags: [Export Jobs]
      parameters:
        - name: Idempotency-Key
          in: header
          description: A repeat returns the first job. With other inputs or options, it is a conflict.
          schema: {type: string, minLength: 1, maxLength: 256}
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: "#/components/schemas/ExportJobRequest"}
            example:
              inputs:
                - {indexKey: ABC, effectiveDate: 20240202, asofindicator: CLS}
                - {indexKey: DEF, effectiveDate: 20230506, asofindicator: ADJCLS}
      responses:
        "202":
          description: The job and its inputs are stored.
          headers:
            Location:
              description: The job's path.
              schema: {type: string}
          content:
            application/json:
              schema:
                type: object
                required: [jobId, status]
                properties:
                  jobId: {$ref: "#/components/schemas/ExportJobId"}
                  status: {$ref: "#/components/schemas/ExportJobStatus"}
        "400": &invalid {$ref: "fetch.yaml#/components/responses/Invalid"}
        "409": &conflict {$ref: "#/components/responses/Conflict"}
        "413": {$ref: "fetch.yaml#/components/responses/TooLarge"}
  /jobs/{jobId}:
    get:
      operationId: getExportJob
      summary: A job's state, and the files that it has so far
      tags: [Export Jobs]
      parameters: [&job {$ref: "#/components/parameters/JobId"}]
      responses: &shown
        "200":
          description: The job.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/ExportJob"}
        "400": *invalid
        "404": &missing {$ref: "#/components/responses/NotFound"}
  /jobs/{jobId}/cancel:
    post:
      operationId: cancelExportJob
      summary: Stop a job that has not ended, or close a FAILED one
      tags: [Export Jobs]
      parameters: [*job]
      responses: {<<: *shown, "409": *conflict}
  /jobs/{jobId}/redrive:
    post:
      operationId: redriveExportJob
      summary: Reopen a FAILED job, and retry its dead letters or drop them
      tags: [Export Jobs]
      parameters: [*job]
      requestBody:
        required: false
        content:
          application/json:
            schema:
              type: object
              properties:
                dropFailed:
                  type: [boolean, "null"]
                  description: Take the failed inputs out of the job, and finish the rest.
            example: {dropFailed: false}
      responses:
        <<: *shown
        "409": *conflict
        "413": {$ref: "fetch.yaml#/components/responses/TooLarge"}
  /jobs/{jobId}/files/{position}:
    get:
      operationId: downloadExportFile
      summary: The file of one finished input
      tags: [Export Jobs]
      parameters:
        - *job
        - name: position
          in: path
          required: true
          description: The input's place in the request, from 0, not counting repeats.
          schema: {type: integer, minimum: 0}
      responses:
        "200": &file
          description: The file, when the destination is a folder.
          content:
            text/csv:
              schema: {type: string}
            application/gzip: {}
            application/vnd.apache.parquet: {}
        "206": {<<: *file, description: The part of it that a Range header asked for.}
        "307": {description: "To a presigned link, when the destination is S3."}
        "400": *invalid
        "404": *missing
components:
  parameters:
    JobId:
      name: jobId
      in: path
      required: true
      schema: {$ref: "#/components/schemas/ExportJobId"}
  responses:
    NotFound:
      description: There is no such thing.
      content: &error
        application/json:
          schema: {$ref: "fetch.yaml#/components/schemas/ErrorResponse"}
    Conflict:
      description: The state of things does not allow this. The message says why.
      content: *error
  schemas:
    ExportJobId: {type: string, pattern: "^J[0-9]{8}_[0-9]{6,}$"}
    ExportJobStatus: {type: string, enum: [SUBMITTED, RUNNING, COMPLETED, FAILED, CANCELLED]}
    ExportInput:
      type: object
      required: [indexKey, effectiveDate, asofindicator]
      properties:
        indexKey: {type: string, minLength: 1, maxLength: 64}
        effectiveDate:
          {type: integer, minimum: 10000101, maximum: 99991231, description: A date as yyyyMMdd.}
        asofindicator: {type: string, minLength: 1, maxLength: 64}
    ExportJobRequest:
      type: object
      required: [inputs]
      properties:
        inputs:
          type: array
          minItems: 1
          maxItems: 100000
          items: {$ref: "#/components/schemas/ExportInput"}
        format:
          type: [string, "null"]
          enum: [csv, csv.gz, parquet, null]
          description: The kind of file. The default is csv.
        force:
          type: [boolean, "null"]
          description: Generate every file anew, even one that could be reused.
    ExportJob:
      type: object
      required:
        [jobId, status, total, pending, running, done, failed, filesGenerated, filesReused,
         errorMessage, dataContent]
      properties:
        jobId: {$ref: "#/components/schemas/ExportJobId"}
        status: {$ref: "#/components/schemas/ExportJobStatus"}
        total: {type: integer}
        pending: {type: integer, description: Includes inputs that wait for a retry.}
        running: {type: integer}
        done: {type: integer}
        failed: {type: integer}
        filesGenerated: {type: integer}
        filesReused: {type: integer}
        errorMessage: {type: [string, "null"]}
        dataContent:
          type: array
          description: The finished inputs, in request order.
          items:
            allOf: [{$ref: "#/components/schemas/ExportInput"}]
            required: [s3Path]
            properties:
              s3Path: {type: string, description: "A reused file lies in an earlier job's folder."}
        format: {type: string, enum: [csv, csv.gz, parquet]}
        force: {type: boolean}
        dropped:
          type: array
          description: The failed inputs that a re-drive took out. They are not part of `total`.
          items:
            allOf: [{$ref: "#/components/schemas/ExportInput"}]
            required: [position, errorMessage]
            properties:
              position: {type: integer, description: "Its place in the request, from 0."}
              errorMessage: {type: [string, "null"]}
