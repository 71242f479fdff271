// The pieces that every screen is made of.
import { CombinedGraphQLErrors, type ErrorLike } from "@apollo/client";
import { useReactiveVar } from "@apollo/client/react";
import type { ReactNode } from "react";

import { isOffline } from "./client";
import { words } from "./format";

export const POLL_MS = 5000;

interface ScreenProps<Data> {
  title: string;
  controls?: ReactNode;
  query: { data?: Data; previousData?: Data; error?: ErrorLike };
  children: (data: Data) => ReactNode;
}

/** Shows that a query is loading or has failed. After a failure its last data stays, dimmed. */
export function Screen<Data>({ title, controls, query, children }: ScreenProps<Data>) {
  const data = query.data ?? query.previousData;
  const refusal = CombinedGraphQLErrors.is(query.error) ? query.error.message : undefined;
  const cannotReach = useReactiveVar(isOffline) || (query.error && !refusal);
  const problem = cannotReach ? "The gateway cannot be reached. Trying again…" : refusal;
  return (
    <main>
      <header>
        <h1>{title}</h1>
        {controls}
      </header>
      {problem && (
        <p role="alert" className="notice bad">
          {problem} {data && "What you see may be out of date."}
        </p>
      )}
      {data ? (
        <div className={problem ? "grid dimmed" : "grid"}>{children(data)}</div>
      ) : (
        !problem && <p className="empty">Loading…</p>
      )}
    </main>
  );
}

/** `span` is its width, in twelfths of a wide screen. */
export function Panel({ title, span, children }: { title: string; span: number; children: ReactNode }) {
  return (
    <section aria-label={title} className={`panel span-${span}`}>
      <h2>{title}</h2>
      {children}
    </section>
  );
}

export function Figure({ title, value, children }: { title: string; value: string; children?: ReactNode }) {
  return (
    <Panel title={title} span={3}>
      <p className="figure">{value}</p>
      {children}
    </Panel>
  );
}

const GOOD = ["CLOSED", "SUCCESS", "COMPLETED", "APPROVE"];
const BAD = ["OPEN", "FAILED", "DEAD_LETTER", "DECLINE"];

export function Badge({ state }: { state: string }) {
  const tone = GOOD.includes(state) ? "good" : BAD.includes(state) ? "bad" : "";
  return <span className={`badge ${tone}`}>{words(state)}</span>;
}

export interface Column<Row> {
  title: string;
  cell: (row: Row) => ReactNode;
  isNumber?: boolean;
  /** A narrow screen leaves such a column out. */
  isOptional?: boolean;
  sorted?: "ascending" | "descending";
  onSort?: () => void;
}

export function Table<Row>({ rows, columns, empty }: { rows: Row[]; columns: Column<Row>[]; empty: string }) {
  if (!rows.length) return <p className="empty">{empty}</p>;
  const classOf = (column: Column<Row>) => `${column.isNumber ? "number" : ""} ${column.isOptional ? "optional" : ""}`;
  return (
    <div className="scrolls">
      <table>
        <thead>
          <tr>
            {columns.map((column) => (
              <th key={column.title} className={classOf(column)} aria-sort={column.sorted}>
                {column.onSort ? <button onClick={column.onSort}>{column.title}</button> : column.title}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((row, place) => (
            <tr key={place}>
              {columns.map((column) => (
                <td key={column.title} className={classOf(column)}>
                  {column.cell(row) ?? "–"}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}

interface ChoiceProps<Option> {
  options: Option[];
  chosen: Option;
  onChoose: (option: Option) => void;
}

export function Choice<Option extends { name: string }>({ options, chosen, onChoose }: ChoiceProps<Option>) {
  return (
    <div className="choice">
      {options.map((option) => (
        <button key={option.name} aria-pressed={option === chosen} onClick={() => onChoose(option)}>
          {option.name}
        </button>
      ))}
    </div>
  );
}
