# The reports are in powerfill-reports.yaml.
openapi: 3.1.0
info:
  title: Crossdock PowerFill runs
  version: 1.0.0
paths:
  /api/powerfill/runs:
    post:
      operationId: startPowerFillRun
      summary: Start a run. A tenant has one active run at a time
      tags: [PowerFill]
      parameters: [&tenant {$ref: "fetch.yaml#/components/parameters/Tenant"}]
      responses:
        "201": &run
          description: The run.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/PowerFillRun"}
        "400": &invalid {$ref: "fetch.yaml#/components/responses/Invalid"}
        "409": &conflict {$ref: "exports.yaml#/components/responses/Conflict"}
    get:
      operationId: listPowerFillRuns
      summary: Runs, newest first
      tags: [PowerFill]
      parameters:
        - *tenant
        - $ref: "#/components/parameters/Limit"
        - name: before
          in: query
          description: Only runs that are older than this one.
          schema: {type: string, format: uuid}
      responses:
        "200":
          description: One page.
          content:
            application/json:
              schema:
                type: object
                required: [runs, next_cursor]
                properties:
                  runs:
                    type: array
                    items: {$ref: "#/components/schemas/PowerFillRun"}
                  next_cursor: {$ref: "#/components/schemas/NextCursor"}
        "400": *invalid
  /api/powerfill/runs/{run_id}:
    get:
      operationId: getPowerFillRun
      summary: One run, with its tables' sizes
      tags: [PowerFill]
      parameters: &onRun [*tenant, &runId {$ref: "#/components/parameters/RunId"}]
      responses:
        "200": *run
        <<: &notRead
          "400": *invalid
          "404": {$ref: "exports.yaml#/components/responses/NotFound"}
    patch:
      operationId: advancePowerFillRun
      summary: Report an active run's progress
      tags: [PowerFill]
      parameters: *onRun
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [status]
              properties:
                status: {type: string, enum: [PreProcessing, Allocating, PostProcessing]}
      responses:
        "200": *run
        <<: &notChanged
          <<: *notRead
          "409": *conflict
          "413": {$ref: "fetch.yaml#/components/responses/TooLarge"}
    delete:
      operationId: discardPowerFillRun
      summary: Forget an active run and its uploads, leaving the reports as they were
      tags: [PowerFill]
      parameters: *onRun
      responses:
        "204": {description: The run is gone.}
        <<: *notChanged
  /api/powerfill/runs/{run_id}/tables/{table}:
    put:
      operationId: uploadPowerFillTable
      summary: Give an active run one of its tables, in place of any that it has
      tags: [PowerFill]
      parameters:
        - *tenant
        - *runId
        - name: table
          in: path
          required: true
          schema:
            type: string
            enum: [loans, trades, cash_market_map, guide, pool_candidates, kickouts]
        - name: decimal
          in: query
          description: The decimal mark, where the file leaves it open.
          schema: {type: string, enum: [dot, comma]}
        - name: dates
          in: query
          description: The order of day, month and year in a date such as 2/12/2026.
          schema: {type: string, enum: [dmy, mdy, ymd]}
        - name: sheet
          in: query
          description: The workbook's sheet that holds the table.
          schema: {type: string}
        - name: encoding
          in: query
          description: The text's encoding, such as cp932. The body's charset serves too.
          schema: {type: string}
        - name: headerRow
          in: query
          description: The number of the header's row, or 0 if the file has no header.
          schema: {type: integer, minimum: 0, maximum: 999999999}
        - name: lastRow
          in: query
          description: The number of the table's last row. Nothing below it is read.
          schema: {type: integer, minimum: 0, maximum: 999999999}
        - name: column.loan_id
          in: query
          schema: &header
            type: string
            description: The header that holds this column, or its number, as in `#3`.
        - {name: column.loan_amount, in: query, schema: *header}
        - {name: column.note_rate, in: query, schema: *header}
        - {name: column.pool_name, in: query, schema: *header}
        - {name: column.trade_id, in: query, schema: *header}
        - {name: column.target_amount, in: query, schema: *header}
        - {name: column.tolerance_amount, in: query, schema: *header}
        - {name: column.settlement_date, in: query, schema: *header}
        - {name: column.instrument, in: query, schema: *header}
        - {name: column.cash_market, in: query, schema: *header}
        - {name: column.price, in: query, schema: *header}
        - {name: column.carry_cost, in: query, schema: *header}
        - {name: column.prx_plus_carry, in: query, schema: *header}
        - {name: column.rank, in: query, schema: *header}
        - {name: column.top_trade_id, in: query, schema: *header}
        - {name: column.reason, in: query, schema: *header}
      requestBody:
        required: true
        description: Delimited text, a workbook or an HTML table, plain or in gzip or zip.
        content:
          application/octet-stream:
            schema: {type: string, format: binary}
      responses:
        "200":
          description: What was read, and what was left out.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/ReadReport"}
        <<: *notChanged
  /api/powerfill/runs/{run_id}/complete:
    post:
      operationId: completePowerFillRun
      summary: Check the run, derive its reports and switch readers to it
      tags: [PowerFill]
      parameters: *onRun
      responses: &ended {"200": *run, <<: *notChanged}
  /api/powerfill/runs/{run_id}/fail:
    post:
      operationId: failPowerFillRun
      summary: End the run as Failed
      tags: [PowerFill]
      parameters: *onRun
      requestBody:
        content:
          application/json:
            schema:
              type: object
              properties:
                failure_step: {type: [string, "null"], maxLength: 10000}
                failure_message: {type: [string, "null"], maxLength: 10000}
      responses: *ended
  /api/powerfill/runs/{run_id}/cancel:
    post:
      operationId: cancelPowerFillRun
      summary: End the run as Cancelled
      tags: [PowerFill]
      parameters: *onRun
      responses: *ended
components:
  parameters:
    RunId:
      name: run_id
      in: path
      required: true
      schema: {type: string, format: uuid}
    Limit:
      name: limit
      in: query
      description: Rows in a page.
      schema: {type: integer, minimum: 1, maximum: 1000}
  schemas:
    NextCursor:
      type: [object, "null"]
      description: The next page's query parameters; null on the last page.
      additionalProperties: {type: string}
    PowerFillRunStatus:
      type: string
      enum: [Pending, PreProcessing, Allocating, PostProcessing, Complete, Failed, Cancelled]
    PowerFillRun:
      type: object
      required: [run_id, status, created_at, ended_at, failure_step, failure_message, summary]
      properties:
        run_id: {type: string, format: uuid}
        status: {$ref: "#/components/schemas/PowerFillRunStatus"}
        created_at: {type: string, format: date-time}
        ended_at: {type: [string, "null"], format: date-time}
        failure_step: {type: [string, "null"]}
        failure_message: {type: [string, "null"]}
        summary:
          type: object
          description: Rows in each of its tables.
          additionalProperties: {type: integer}
    PowerFillReport:
      type: object
      required: [run_id, run_status, freshness, latest_run_id, note, rows, next_cursor]
      properties:
        run_id: {type: string}
        run_status:
          anyOf: [{$ref: "#/components/schemas/PowerFillRunStatus"}, {type: "null"}]
        freshness: {type: string, enum: [Current, Stale, TerminalEmpty, RunNotFound]}
        latest_run_id: {type: [string, "null"], format: uuid}
        note: {type: [string, "null"]}
        rows: {type: array}
        next_cursor: {$ref: "#/components/schemas/NextCursor"}
    ReadReport:
      type: object
      required: [rows, ignored_columns, skipped_lines, skipped]
      properties:
        rows: {type: integer}
        ignored_columns:
          type: array
          items: {type: string}
        skipped_lines: {type: integer}
        skipped:
          type: array
          description: The first 100 runs of lines that were left out.
          items:
            type: object
            required: [first_line, last_line, reason]
            properties:
              first_line: {type: integer}
              last_line: {type: integer}
              reason: {type: string}
        sheet: {type: [string, "null"], description: "The sheet that was read, or null for text."}
        header_row: {type: integer}
        columns:
          type: object
          description: The header that each column was found under.
          additionalProperties: {type: string}
        kept_columns:
          type: array
          description: Always empty, since only an index keeps other columns.
          items: {type: string}
        notes:
          type: array
          description: What else the file's sender should know, a sentence each.
          items: {type: string}
