# Written by `make generate` from domain/powerfill/reports.py.
openapi: 3.1.0
info: {title: Crossdock PowerFill reports, version: 1.0.0}
paths:
  /api/powerfill/runs/{run_id}/guide:
    get:
      operationId: getPowerFillGuide
      summary: The trade that the run gives each loan.
      description: Without a limit, 100 rows. As CSV or a workbook, always every row.
      tags: [PowerFill Reports]
      parameters:
      - {$ref: fetch.yaml#/components/parameters/Tenant}
      - {$ref: powerfill.yaml#/components/parameters/RunId}
      - {$ref: powerfill.yaml#/components/parameters/Limit}
      - {$ref: '#/components/parameters/ReportFormat'}
      - name: after
        in: query
        schema: {type: string}
      responses:
        '200':
          description: Current, TerminalEmpty, or Stale while the run is kept.
          content:
            application/json:
              schema:
                allOf:
                - {$ref: powerfill.yaml#/components/schemas/PowerFillReport}
                properties:
                  rows:
                    items: {$ref: '#/components/schemas/GuideRow'}
            text/csv:
              schema: {type: string}
            application/vnd.openxmlformats-officedocument.spreadsheetml.sheet:
              schema: {type: string, format: binary}
        '304': {description: The answer still has the ETag in If-None-Match.}
        '400': {$ref: fetch.yaml#/components/responses/Invalid}
        '404': {$ref: '#/components/responses/RunNotFound'}
        '410': {$ref: '#/components/responses/RunStale'}
  /api/powerfill/runs/{run_id}/recap:
    get:
      operationId: getPowerFillRecap
      summary: What each trade was given, by note rate.
      description: Without a limit, 100 rows. As CSV or a workbook, always every row.
      tags: [PowerFill Reports]
      parameters:
      - {$ref: fetch.yaml#/components/parameters/Tenant}
      - {$ref: powerfill.yaml#/components/parameters/RunId}
      - {$ref: powerfill.yaml#/components/parameters/Limit}
      - {$ref: '#/components/parameters/ReportFormat'}
      - name: after_trade_id
        in: query
        schema: {type: string}
      - name: after_rate
        in: query
        schema: {type: string}
      responses:
        '200':
          description: Current, TerminalEmpty, or Stale while the run is kept.
          content:
            application/json:
              schema:
                allOf:
                - {$ref: powerfill.yaml#/components/schemas/PowerFillReport}
                properties:
                  rows:
                    items: {$ref: '#/components/schemas/RecapRow'}
            text/csv:
              schema: {type: string}
            application/vnd.openxmlformats-officedocument.spreadsheetml.sheet:
              schema: {type: string, format: binary}
        '304': {description: The answer still has the ETag in If-None-Match.}
        '400': {$ref: fetch.yaml#/components/responses/Invalid}
        '404': {$ref: '#/components/responses/RunNotFound'}
        '410': {$ref: '#/components/responses/RunStale'}
  /api/powerfill/runs/{run_id}/pool-candidates:
    get:
      operationId: getPowerFillPoolCandidates
      summary: The trades that each loan could fill.
      description: Without a limit, 100 rows. As CSV or a workbook, always every row.
      tags: [PowerFill Reports]
      parameters:
      - {$ref: fetch.yaml#/components/parameters/Tenant}
      - {$ref: powerfill.yaml#/components/parameters/RunId}
      - {$ref: powerfill.yaml#/components/parameters/Limit}
      - {$ref: '#/components/parameters/ReportFormat'}
      - name: after_loan_id
        in: query
        schema: {type: string}
      - name: after_trade_id
        in: query
        schema: {type: string}
      responses:
        '200':
          description: Current, TerminalEmpty, or Stale while the run is kept.
          content:
            application/json:
              schema:
                allOf:
                - {$ref: powerfill.yaml#/components/schemas/PowerFillReport}
                properties:
                  rows:
                    items: {$ref: '#/components/schemas/PoolCandidatesRow'}
            text/csv:
              schema: {type: string}
            application/vnd.openxmlformats-officedocument.spreadsheetml.sheet:
              schema: {type: string, format: binary}
        '304': {description: The answer still has the ETag in If-None-Match.}
        '400': {$ref: fetch.yaml#/components/responses/Invalid}
        '404': {$ref: '#/components/responses/RunNotFound'}
        '410': {$ref: '#/components/responses/RunStale'}
  /api/powerfill/runs/{run_id}/kickouts:
    get:
      operationId: getPowerFillKickouts
      summary: Loans that were kept out of their best trade.
      description: Without a limit, 100 rows. As CSV or a workbook, always every row.
      tags: [PowerFill Reports]
      parameters:
      - {$ref: fetch.yaml#/components/parameters/Tenant}
      - {$ref: powerfill.yaml#/components/parameters/RunId}
      - {$ref: powerfill.yaml#/components/parameters/Limit}
      - {$ref: '#/components/parameters/ReportFormat'}
      - name: after_loan_id
        in: query
        schema: {type: string}
      - name: after_top_trade_id
        in: query
        schema: {type: string}
      responses:
        '200':
          description: Current, TerminalEmpty, or Stale while the run is kept.
          content:
            application/json:
              schema:
                allOf:
                - {$ref: powerfill.yaml#/components/schemas/PowerFillReport}
                properties:
                  rows:
                    items: {$ref: '#/components/schemas/KickoutsRow'}
            text/csv:
              schema: {type: string}
            application/vnd.openxmlformats-officedocument.spreadsheetml.sheet:
              schema: {type: string, format: binary}
        '304': {description: The answer still has the ETag in If-None-Match.}
        '400': {$ref: fetch.yaml#/components/responses/Invalid}
        '404': {$ref: '#/components/responses/RunNotFound'}
        '410': {$ref: '#/components/responses/RunStale'}
  /api/powerfill/runs/{run_id}/pooling-guide:
    get:
      operationId: getPowerFillPoolingGuide
      summary: Each loan that has a trade before or after the run.
      description: Without a limit, every row. As CSV or a workbook, always every row.
      tags: [PowerFill Reports]
      parameters:
      - {$ref: fetch.yaml#/components/parameters/Tenant}
      - {$ref: powerfill.yaml#/components/parameters/RunId}
      - {$ref: powerfill.yaml#/components/parameters/Limit}
      - {$ref: '#/components/parameters/ReportFormat'}
      - name: after
        in: query
        schema: {type: string}
      responses:
        '200':
          description: Current, TerminalEmpty, or Stale while the run is kept.
          content:
            application/json:
              schema:
                allOf:
                - {$ref: powerfill.yaml#/components/schemas/PowerFillReport}
                properties:
                  rows:
                    items: {$ref: '#/components/schemas/PoolingGuideRow'}
            text/csv:
              schema: {type: string}
            application/vnd.openxmlformats-officedocument.spreadsheetml.sheet:
              schema: {type: string, format: binary}
        '304': {description: The answer still has the ETag in If-None-Match.}
        '400': {$ref: fetch.yaml#/components/responses/Invalid}
        '404': {$ref: '#/components/responses/RunNotFound'}
        '410': {$ref: '#/components/responses/RunStale'}
  /api/powerfill/runs/{run_id}/switching:
    get:
      operationId: getPowerFillSwitching
      summary: Loans that move from one trade to another.
      description: Without a limit, every row. As CSV or a workbook, always every row.
      tags: [PowerFill Reports]
      parameters:
      - {$ref: fetch.yaml#/components/parameters/Tenant}
      - {$ref: powerfill.yaml#/components/parameters/RunId}
      - {$ref: powerfill.yaml#/components/parameters/Limit}
      - {$ref: '#/components/parameters/ReportFormat'}
      - name: after
        in: query
        schema: {type: string}
      responses:
        '200':
          description: Current, TerminalEmpty, or Stale while the run is kept.
          content:
            application/json:
              schema:
                allOf:
                - {$ref: powerfill.yaml#/components/schemas/PowerFillReport}
                properties:
                  rows:
                    items: {$ref: '#/components/schemas/SwitchingRow'}
            text/csv:
              schema: {type: string}
            application/vnd.openxmlformats-officedocument.spreadsheetml.sheet:
              schema: {type: string, format: binary}
        '304': {description: The answer still has the ETag in If-None-Match.}
        '400': {$ref: fetch.yaml#/components/responses/Invalid}
        '404': {$ref: '#/components/responses/RunNotFound'}
        '410': {$ref: '#/components/responses/RunStale'}
  /api/powerfill/runs/{run_id}/existing-disposition:
    get:
      operationId: getPowerFillExistingDisposition
      summary: Each loan that has a trade, as it sits today.
      description: Without a limit, every row. As CSV or a workbook, always every row.
      tags: [PowerFill Reports]
      parameters:
      - {$ref: fetch.yaml#/components/parameters/Tenant}
      - {$ref: powerfill.yaml#/components/parameters/RunId}
      - {$ref: powerfill.yaml#/components/parameters/Limit}
      - {$ref: '#/components/parameters/ReportFormat'}
      - name: after
        in: query
        schema: {type: string}
      responses:
        '200':
          description: Current, TerminalEmpty, or Stale while the run is kept.
          content:
            application/json:
              schema:
                allOf:
                - {$ref: powerfill.yaml#/components/schemas/PowerFillReport}
                properties:
                  rows:
                    items: {$ref: '#/components/schemas/ExistingDispositionRow'}
            text/csv:
              schema: {type: string}
            application/vnd.openxmlformats-officedocument.spreadsheetml.sheet:
              schema: {type: string, format: binary}
        '304': {description: The answer still has the ETag in If-None-Match.}
        '400': {$ref: fetch.yaml#/components/responses/Invalid}
        '404': {$ref: '#/components/responses/RunNotFound'}
        '410': {$ref: '#/components/responses/RunStale'}
  /api/powerfill/runs/{run_id}/cash-trade-slotting:
    get:
      operationId: getPowerFillCashTradeSlotting
      summary: The cash markets that each loan maps to.
      description: Without a limit, every row. As CSV or a workbook, always every row.
      tags: [PowerFill Reports]
      parameters:
      - {$ref: fetch.yaml#/components/parameters/Tenant}
      - {$ref: powerfill.yaml#/components/parameters/RunId}
      - {$ref: powerfill.yaml#/components/parameters/Limit}
      - {$ref: '#/components/parameters/ReportFormat'}
      - name: after_loan_id
        in: query
        schema: {type: string}
      - name: after_cash_market
        in: query
        schema: {type: string}
      responses:
        '200':
          description: Current, TerminalEmpty, or Stale while the run is kept.
          content:
            application/json:
              schema:
                allOf:
                - {$ref: powerfill.yaml#/components/schemas/PowerFillReport}
                properties:
                  rows:
                    items: {$ref: '#/components/schemas/CashTradeSlottingRow'}
            text/csv:
              schema: {type: string}
            application/vnd.openxmlformats-officedocument.spreadsheetml.sheet:
              schema: {type: string, format: binary}
        '304': {description: The answer still has the ETag in If-None-Match.}
        '400': {$ref: fetch.yaml#/components/responses/Invalid}
        '404': {$ref: '#/components/responses/RunNotFound'}
        '410': {$ref: '#/components/responses/RunStale'}
components:
  parameters:
    ReportFormat:
      name: format
      in: query
      description: It wins over Accept. A workbook of over 1,048,575 rows is refused.
      schema:
        type: string
        enum: [json, csv, xlsx]
  responses:
    RunNotFound:
      description: The tenant has no such run.
      content:
        application/json:
          schema:
            anyOf:
            - {$ref: powerfill.yaml#/components/schemas/PowerFillReport}
            - {$ref: fetch.yaml#/components/schemas/ErrorResponse}
    RunStale:
      description: 'A newer run has ended: see latest_run_id.'
      content:
        application/json:
          schema: {$ref: powerfill.yaml#/components/schemas/PowerFillReport}
  schemas:
    GuideRow:
      type: object
      required: [loan_id, trade_id, pool_name, loan_amount, note_rate, price, carry_cost, prx_plus_carry]
      properties:
        loan_id: {type: string, description: The loan.}
        trade_id: {type: string, description: The trade.}
        pool_name:
          type: [string, 'null']
          description: The pool.
        loan_amount: {type: number, description: The loan's amount.}
        note_rate: {type: number, description: 'The loan''s rate, in percent.'}
        price:
          type: [number, 'null']
          description: The price.
        carry_cost:
          type: [number, 'null']
          description: The cost of carry.
        prx_plus_carry:
          type: [number, 'null']
          description: The price with carry.
    RecapRow:
      type: object
      required: [trade_id, rate, loan_count, allocated_amount, target_amount, total_allocated, remainder,
        within_tolerance]
      properties:
        trade_id: {type: string, description: The trade.}
        rate: {type: number, description: The loans' note rate.}
        loan_count: {type: integer, description: Loans at this rate.}
        allocated_amount: {type: number, description: Their amounts' sum.}
        target_amount: {type: number, description: What the trade needs.}
        total_allocated: {type: number, description: 'What it was given, at all rates.'}
        remainder: {type: number, description: The target less that total.}
        within_tolerance: {type: boolean, description: 'Whether the remainder, either way, is tolerated.'}
    PoolCandidatesRow:
      type: object
      required: [loan_id, trade_id, price, prx_plus_carry, rank]
      properties:
        loan_id: {type: string, description: The loan.}
        trade_id: {type: string, description: The trade.}
        price:
          type: [number, 'null']
          description: The price.
        prx_plus_carry:
          type: [number, 'null']
          description: The price with carry.
        rank:
          type: [integer, 'null']
          description: The trade's rank for the loan.
    KickoutsRow:
      type: object
      required: [loan_id, top_trade_id, reason, loan_amount]
      properties:
        loan_id: {type: string, description: The loan.}
        top_trade_id: {type: string, description: That trade.}
        reason:
          type: [string, 'null']
          description: Why.
        loan_amount: {type: number, description: The loan's amount.}
    PoolingGuideRow:
      type: object
      required: [loan_id, loan_amount, note_rate, source_trade_id, source_pool_name, target_trade_id,
        target_pool_name, pool_action]
      properties:
        loan_id: {type: string, description: The loan.}
        loan_amount: {type: number, description: The loan's amount.}
        note_rate: {type: number, description: 'The loan''s rate, in percent.'}
        source_trade_id:
          type: [string, 'null']
          description: The trade that it sits in today.
        source_pool_name:
          type: [string, 'null']
          description: The pool that it sits in today.
        target_trade_id:
          type: [string, 'null']
          description: The trade that the run gives it.
        target_pool_name:
          type: [string, 'null']
          description: The pool that the run gives it.
        pool_action:
          type: string
          description: How its trade changes.
          enum: [Remaining, Switching, Joining, Leaving]
    SwitchingRow:
      type: object
      required: [loan_id, loan_amount, note_rate, source_trade_id, source_pool_name, target_trade_id,
        target_pool_name, pool_action]
      properties:
        loan_id: {type: string, description: The loan.}
        loan_amount: {type: number, description: The loan's amount.}
        note_rate: {type: number, description: 'The loan''s rate, in percent.'}
        source_trade_id:
          type: [string, 'null']
          description: The trade that it sits in today.
        source_pool_name:
          type: [string, 'null']
          description: The pool that it sits in today.
        target_trade_id:
          type: [string, 'null']
          description: The trade that the run gives it.
        target_pool_name:
          type: [string, 'null']
          description: The pool that the run gives it.
        pool_action:
          type: string
          description: How its trade changes.
          enum: [Remaining, Switching, Joining, Leaving]
    ExistingDispositionRow:
      type: object
      required: [loan_id, trade_id, pool_name, loan_amount, note_rate]
      properties:
        loan_id: {type: string, description: The loan.}
        trade_id:
          type: [string, 'null']
          description: The trade.
        pool_name:
          type: [string, 'null']
          description: The pool.
        loan_amount:
          type: [number, 'null']
          description: The loan's amount.
        note_rate:
          type: [number, 'null']
          description: The loan's rate, in percent.
    CashTradeSlottingRow:
      type: object
      required: [loan_id, cash_market, price, trade_id]
      properties:
        loan_id: {type: string, description: The loan.}
        cash_market: {type: string, description: The market.}
        price:
          type: [number, 'null']
          description: The price.
        trade_id:
          type: [string, 'null']
          description: The trade.
