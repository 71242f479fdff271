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
      - name: loan_id
        in: query
        description: Only rows with one of these values. There are also loan_id.eq, loan_id.in, loan_id.isNull.
        schema:
          type: array
          items: {type: string}
          maxItems: 1000
      - name: trade_id
        in: query
        description: Only rows with one of these values. There are also trade_id.eq, trade_id.in, trade_id.isNull.
        schema:
          type: array
          items: {type: string}
          maxItems: 1000
      - name: pool_name
        in: query
        description: Only rows with one of these values. There are also pool_name.eq, pool_name.in, pool_name.isNull.
        schema:
          type: array
          items: {type: string}
          maxItems: 1000
      - name: loan_amount
        in: query
        description: Only rows with one of these values. There are also loan_amount.eq, loan_amount.in,
          loan_amount.isNull, loan_amount.gt, loan_amount.gte, loan_amount.lt, loan_amount.lte.
        schema:
          type: array
          items: {type: number}
          maxItems: 1000
      - name: note_rate
        in: query
        description: Only rows with one of these values. There are also note_rate.eq, note_rate.in, note_rate.isNull,
          note_rate.gt, note_rate.gte, note_rate.lt, note_rate.lte.
        schema:
          type: array
          items: {type: number}
          maxItems: 1000
      - name: price
        in: query
        description: Only rows with one of these values. There are also price.eq, price.in, price.isNull,
          price.gt, price.gte, price.lt, price.lte.
        schema:
          type: array
          items: {type: number}
          maxItems: 1000
      - name: carry_cost
        in: query
        description: Only rows with one of these values. There are also carry_cost.eq, carry_cost.in,
          carry_cost.isNull, carry_cost.gt, carry_cost.gte, carry_cost.lt, carry_cost.lte.
        schema:
          type: array
          items: {type: number}
          maxItems: 1000
      - name: prx_plus_carry
        in: query
        description: Only rows with one of these values. There are also prx_plus_carry.eq, prx_plus_carry.in,
          prx_plus_carry.isNull, prx_plus_carry.gt, prx_plus_carry.gte, prx_plus_carry.lt, prx_plus_carry.lte.
        schema:
          type: array
          items: {type: number}
          maxItems: 1000
      - {$ref: '#/components/parameters/ReportOrder'}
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
      - name: trade_id
        in: query
        description: Only rows with one of these values. There are also trade_id.eq, trade_id.in, trade_id.isNull.
        schema:
          type: array
          items: {type: string}
          maxItems: 1000
      - name: rate
        in: query
        description: Only rows with one of these values. There are also rate.eq, rate.in, rate.isNull,
          rate.gt, rate.gte, rate.lt, rate.lte.
        schema:
          type: array
          items: {type: number}
          maxItems: 1000
      - name: loan_count
        in: query
        description: Only rows with one of these values. There are also loan_count.eq, loan_count.in,
          loan_count.isNull, loan_count.gt, loan_count.gte, loan_count.lt, loan_count.lte.
        schema:
          type: array
          items: {type: integer}
          maxItems: 1000
      - name: allocated_amount
        in: query
        description: Only rows with one of these values. There are also allocated_amount.eq, allocated_amount.in,
          allocated_amount.isNull, allocated_amount.gt, allocated_amount.gte, allocated_amount.lt, allocated_amount.lte.
        schema:
          type: array
          items: {type: number}
          maxItems: 1000
      - name: target_amount
        in: query
        description: Only rows with one of these values. There are also target_amount.eq, target_amount.in,
          target_amount.isNull, target_amount.gt, target_amount.gte, target_amount.lt, target_amount.lte.
        schema:
          type: array
          items: {type: number}
          maxItems: 1000
      - name: total_allocated
        in: query
        description: Only rows with one of these values. There are also total_allocated.eq, total_allocated.in,
          total_allocated.isNull, total_allocated.gt, total_allocated.gte, total_allocated.lt, total_allocated.lte.
        schema:
          type: array
          items: {type: number}
          maxItems: 1000
      - name: remainder
        in: query
        description: Only rows with one of these values. There are also remainder.eq, remainder.in, remainder.isNull,
          remainder.gt, remainder.gte, remainder.lt, remainder.lte.
        schema:
          type: array
          items: {type: number}
          maxItems: 1000
      - name: within_tolerance
        in: query
        description: Only rows with one of these values. There are also within_tolerance.eq, within_tolerance.in,
          within_tolerance.isNull.
        schema:
          type: array
          items: {type: boolean}
          maxItems: 1000
      - {$ref: '#/components/parameters/ReportOrder'}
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
      - name: loan_id
        in: query
        description: Only rows with one of these values. There are also loan_id.eq, loan_id.in, loan_id.isNull.
        schema:
          type: array
          items: {type: string}
          maxItems: 1000
      - name: trade_id
        in: query
        description: Only rows with one of these values. There are also trade_id.eq, trade_id.in, trade_id.isNull.
        schema:
          type: array
          items: {type: string}
          maxItems: 1000
      - name: price
        in: query
        description: Only rows with one of these values. There are also price.eq, price.in, price.isNull,
          price.gt, price.gte, price.lt, price.lte.
        schema:
          type: array
          items: {type: number}
          maxItems: 1000
      - name: prx_plus_carry
        in: query
        description: Only rows with one of these values. There are also prx_plus_carry.eq, prx_plus_carry.in,
          prx_plus_carry.isNull, prx_plus_carry.gt, prx_plus_carry.gte, prx_plus_carry.lt, prx_plus_carry.lte.
        schema:
          type: array
          items: {type: number}
          maxItems: 1000
      - name: rank
        in: query
        description: Only rows with one of these values. There are also rank.eq, rank.in, rank.isNull,
          rank.gt, rank.gte, rank.lt, rank.lte.
        schema:
          type: array
          items: {type: integer}
          maxItems: 1000
      - {$ref: '#/components/parameters/ReportOrder'}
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
      - name: loan_id
        in: query
        description: Only rows with one of these values. There are also loan_id.eq, loan_id.in, loan_id.isNull.
        schema:
          type: array
          items: {type: string}
          maxItems: 1000
      - name: top_trade_id
        in: query
        description: Only rows with one of these values. There are also top_trade_id.eq, top_trade_id.in,
          top_trade_id.isNull.
        schema:
          type: array
          items: {type: string}
          maxItems: 1000
      - name: reason
        in: query
        description: Only rows with one of these values. There are also reason.eq, reason.in, reason.isNull.
        schema:
          type: array
          items: {type: string}
          maxItems: 1000
      - name: loan_amount
        in: query
        description: Only rows with one of these values. There are also loan_amount.eq, loan_amount.in,
          loan_amount.isNull, loan_amount.gt, loan_amount.gte, loan_amount.lt, loan_amount.lte.
        schema:
          type: array
          items: {type: number}
          maxItems: 1000
      - {$ref: '#/components/parameters/ReportOrder'}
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
      - name: loan_id
        in: query
        description: Only rows with one of these values. There are also loan_id.eq, loan_id.in, loan_id.isNull.
        schema:
          type: array
          items: {type: string}
          maxItems: 1000
      - name: loan_amount
        in: query
        description: Only rows with one of these values. There are also loan_amount.eq, loan_amount.in,
          loan_amount.isNull, loan_amount.gt, loan_amount.gte, loan_amount.lt, loan_amount.lte.
        schema:
          type: array
          items: {type: number}
          maxItems: 1000
      - name: note_rate
        in: query
        description: Only rows with one of these values. There are also note_rate.eq, note_rate.in, note_rate.isNull,
          note_rate.gt, note_rate.gte, note_rate.lt, note_rate.lte.
        schema:
          type: array
          items: {type: number}
          maxItems: 1000
      - name: source_trade_id
        in: query
        description: Only rows with one of these values. There are also source_trade_id.eq, source_trade_id.in,
          source_trade_id.isNull.
        schema:
          type: array
          items: {type: string}
          maxItems: 1000
      - name: source_pool_name
        in: query
        description: Only rows with one of these values. There are also source_pool_name.eq, source_pool_name.in,
          source_pool_name.isNull.
        schema:
          type: array
          items: {type: string}
          maxItems: 1000
      - name: target_trade_id
        in: query
        description: Only rows with one of these values. There are also target_trade_id.eq, target_trade_id.in,
          target_trade_id.isNull.
        schema:
          type: array
          items: {type: string}
          maxItems: 1000
      - name: target_pool_name
        in: query
        description: Only rows with one of these values. There are also target_pool_name.eq, target_pool_name.in,
          target_pool_name.isNull.
        schema:
          type: array
          items: {type: string}
          maxItems: 1000
      - name: pool_action
        in: query
        description: Only rows with one of these values. There are also pool_action.eq, pool_action.in,
          pool_action.isNull.
        schema:
          type: array
          items:
            type: string
            enum: [Remaining, Switching, Joining, Leaving]
          maxItems: 1000
      - {$ref: '#/components/parameters/ReportOrder'}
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
      - name: loan_id
        in: query
        description: Only rows with one of these values. There are also loan_id.eq, loan_id.in, loan_id.isNull.
        schema:
          type: array
          items: {type: string}
          maxItems: 1000
      - name: loan_amount
        in: query
        description: Only rows with one of these values. There are also loan_amount.eq, loan_amount.in,
          loan_amount.isNull, loan_amount.gt, loan_amount.gte, loan_amount.lt, loan_amount.lte.
        schema:
          type: array
          items: {type: number}
          maxItems: 1000
      - name: note_rate
        in: query
        description: Only rows with one of these values. There are also note_rate.eq, note_rate.in, note_rate.isNull,
          note_rate.gt, note_rate.gte, note_rate.lt, note_rate.lte.
        schema:
          type: array
          items: {type: number}
          maxItems: 1000
      - name: source_trade_id
        in: query
        description: Only rows with one of these values. There are also source_trade_id.eq, source_trade_id.in,
          source_trade_id.isNull.
        schema:
          type: array
          items: {type: string}
          maxItems: 1000
      - name: source_pool_name
        in: query
        description: Only rows with one of these values. There are also source_pool_name.eq, source_pool_name.in,
          source_pool_name.isNull.
        schema:
          type: array
          items: {type: string}
          maxItems: 1000
      - name: target_trade_id
        in: query
        description: Only rows with one of these values. There are also target_trade_id.eq, target_trade_id.in,
          target_trade_id.isNull.
        schema:
          type: array
          items: {type: string}
          maxItems: 1000
      - name: target_pool_name
        in: query
        description: Only rows with one of these values. There are also target_pool_name.eq, target_pool_name.in,
          target_pool_name.isNull.
        schema:
          type: array
          items: {type: string}
          maxItems: 1000
      - name: pool_action
        in: query
        description: Only rows with one of these values. There are also pool_action.eq, pool_action.in,
          pool_action.isNull.
        schema:
          type: array
          items:
            type: string
            enum: [Remaining, Switching, Joining, Leaving]
          maxItems: 1000
      - {$ref: '#/components/parameters/ReportOrder'}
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
      - name: loan_id
        in: query
        description: Only rows with one of these values. There are also loan_id.eq, loan_id.in, loan_id.isNull.
        schema:
          type: array
          items: {type: string}
          maxItems: 1000
      - name: trade_id
        in: query
        description: Only rows with one of these values. There are also trade_id.eq, trade_id.in, trade_id.isNull.
        schema:
          type: array
          items: {type: string}
          maxItems: 1000
      - name: pool_name
        in: query
        description: Only rows with one of these values. There are also pool_name.eq, pool_name.in, pool_name.isNull.
        schema:
          type: array
          items: {type: string}
          maxItems: 1000
      - name: loan_amount
        in: query
        description: Only rows with one of these values. There are also loan_amount.eq, loan_amount.in,
          loan_amount.isNull, loan_amount.gt, loan_amount.gte, loan_amount.lt, loan_amount.lte.
        schema:
          type: array
          items: {type: number}
          maxItems: 1000
      - name: note_rate
        in: query
        description: Only rows with one of these values. There are also note_rate.eq, note_rate.in, note_rate.isNull,
          note_rate.gt, note_rate.gte, note_rate.lt, note_rate.lte.
        schema:
          type: array
          items: {type: number}
          maxItems: 1000
      - {$ref: '#/components/parameters/ReportOrder'}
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
      - name: loan_id
        in: query
        description: Only rows with one of these values. There are also loan_id.eq, loan_id.in, loan_id.isNull.
        schema:
          type: array
          items: {type: string}
          maxItems: 1000
      - name: cash_market
        in: query
        description: Only rows with one of these values. There are also cash_market.eq, cash_market.in,
          cash_market.isNull.
        schema:
          type: array
          items: {type: string}
          maxItems: 1000
      - name: price
        in: query
        description: Only rows with one of these values. There are also price.eq, price.in, price.isNull,
          price.gt, price.gte, price.lt, price.lte.
        schema:
          type: array
          items: {type: number}
          maxItems: 1000
      - name: trade_id
        in: query
        description: Only rows with one of these values. There are also trade_id.eq, trade_id.in, trade_id.isNull.
        schema:
          type: array
          items: {type: string}
          maxItems: 1000
      - {$ref: '#/components/parameters/ReportOrder'}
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
    ReportOrder:
      name: order_by
      in: query
      description: 'For CSV or a workbook: a column to sort by, after a `-` for descending.'
      schema: {type: string}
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
