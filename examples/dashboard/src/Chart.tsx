import { Bar, CartesianGrid, ComposedChart, Legend, Line, Tooltip, XAxis, YAxis } from "recharts";

import { dayAndClock } from "./format";

const COLOURS = 8;

interface ChartProps<Point> {
  points: Point[];
  seriesOf: (point: Point) => string;
  valueOf: (point: Point) => number | null;
  tick: (time: string) => string;
  stacked?: boolean;
}

/** Draws rows that each hold one series' value in one bucket, as lines or as stacked bars. */
export function Chart<Point extends { bucketStart: string }>(props: ChartProps<Point>) {
  const { points, seriesOf, valueOf, tick, stacked } = props;
  if (!points.some((point) => valueOf(point))) return <p className="empty tall">None in this time.</p>;

  const names = [...new Set(points.map(seriesOf))].sort();
  const buckets = new Map<string, Record<number, number | null> & { start: string }>();
  for (const point of points) {
    const start = point.bucketStart;
    buckets.set(start, { ...buckets.get(start), start, [names.indexOf(seriesOf(point))]: valueOf(point) });
  }
  const axis = { stroke: "var(--faint)", tickLine: false, axisLine: false, fontSize: 12 };
  return (
    <ComposedChart responsive className="chart" data={[...buckets.values()]} barCategoryGap="12%">
      <CartesianGrid vertical={false} stroke="var(--line)" />
      <XAxis dataKey="start" tickFormatter={tick} minTickGap={stacked ? 90 : 40} {...axis} />
      <YAxis width={40} allowDecimals={false} {...axis} />
      <Tooltip
        labelFormatter={(start) => dayAndClock(String(start))}
        contentStyle={{ background: "var(--panel)", border: "1px solid var(--line)" }}
      />
      <Legend iconType="circle" iconSize={8} />
      {names.map((name, place) => {
        const series = { name, dataKey: String(place), isAnimationActive: false };
        const colour = `var(--series-${place % COLOURS})`;
        return stacked ? (
          <Bar key={name} {...series} stackId="all" fill={colour} />
        ) : (
          <Line key={name} {...series} stroke={colour} strokeWidth={2} dot={false} />
        );
      })}
    </ComposedChart>
  );
}
