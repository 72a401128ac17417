import { compact, count, duration } from '../format.js';
import type { Point } from './readings.js';

/** A round number, with some room above `most`. */
function roundUpScale(most: number): number {
  const power = 10 ** Math.floor(Math.log10(Math.max(1, most)));
  return power * ([1.2, 1.6, 2, 3, 4, 6, 8, 10].find((step) => step * power > most * 1.1) ?? 12);
}

/** A rate over time, and its budget as a dashed line. */
export function Chart({ title, points }: { title: string; points: readonly Point[] }) {
  const start = points[0]!.time;
  const span = Math.max(1, points.at(-1)!.time - start);
  const peak = Math.max(...points.map(({ rate }) => rate));
  const top = roundUpScale(Math.max(peak, ...points.map(({ budget }) => budget ?? 0)));
  const x = (time: number) => (100 * (time - start)) / span;
  const y = (value: number) => 100 - (100 * value) / top;

  const line = `M${points.map(({ time, rate }) => `${x(time)},${y(rate)}`).join('L')}`;
  const steps = points.map(({ time, budget }, at) => {
    if (budget === undefined) return '';
    const isFirst = points[at - 1]?.budget === undefined;
    return isFirst ? `M${x(time)},${y(budget)}` : `H${x(time)}V${y(budget)}`;
  });

  return (
    <div
      class="chart"
      role="img"
      aria-label={`${title}: at most ${count(peak)} in ${duration(span)}`}
    >
      <div class="y-axis">
        {[top, top / 2, 0].map((value) => (
          <span>{compact(value)}</span>
        ))}
      </div>
      <div class="plot">
        <svg viewBox="0 0 100 100" preserveAspectRatio="none" aria-hidden="true">
          <path class="grid" d="M0,0H100M0,50H100M0,100H100" />
          <path class="area" d={`${line}V100H0Z`} />
          <path class="budget" d={steps.join('')} />
          <path class="rate" d={line} />
        </svg>
      </div>
      <div class="x-axis">
        <span>{duration(span)} earlier</span>
        <span>{new Date(start + span).toLocaleTimeString()}</span>
      </div>
    </div>
  );
}
