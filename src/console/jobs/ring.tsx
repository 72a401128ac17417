import type { Job } from '../../contract/job.js';
import { capitalized, count, percent, plural } from '../format.js';

const RADIUS = 80;
const MOST_TICKS = 128;

/** The token ring, clockwise from its lowest token at the top. Each lane fills its own arc. */
export function Ring({ job }: { job: Job }) {
  const { phase, state, ranges, progress } = job;
  const lanes = job.lanes.length > 0 ? job.lanes : [{ from: 0, at: 0, to: 1 }];
  const gap = lanes.length > 1 ? Math.min(0.006, 0.1 / lanes.length) : 0;
  const ticks = Math.min(ranges.total, MOST_TICKS);
  const swept = lanes.reduce((total, { from, at }) => total + at - from, 0);
  const caption = state === 'awaitingApproval' ? 'staged' : phase;
  const done = `${count(ranges.done)} of ${plural(ranges.total, 'range')}`;

  return (
    <figure class={`card ring ${state}`}>
      <svg
        viewBox="-100 -100 200 200"
        role="img"
        aria-label={`Token ring: ${percent(swept)}, ${caption}`}
      >
        {Array.from({ length: ticks }, (_, tick) => (
          <line class="tick" y1={-93} y2={-96} transform={`rotate(${(360 * tick) / ticks})`} />
        ))}
        {lanes.map(({ from, at, to }, lane) => (
          // A new phase starts its arcs afresh, and does not rewind them.
          <g key={`${phase} ${lane}`} transform={`rotate(${360 * (from + gap / 2) - 90})`}>
            <Arc class="track" length={to - from - gap} />
            <Arc class="swept" length={Math.min(at, to - gap) - from} />
          </g>
        ))}
        <text class="percent" y="6">
          {percent(swept)}
        </text>
        <text class="phase" y="24">
          {capitalized(caption)}
        </text>
      </svg>
      <figcaption class="muted">
        {ranges.total > 0 ? done : 'Token ring'}
        {lanes.length > 1 && ` · ${lanes.length} lanes`}
        {Math.abs(swept - progress) > 0.01 && <p>{percent(progress)} of the whole job</p>}
      </figcaption>
    </figure>
  );
}

function Arc(props: { class: string; length: number }) {
  const around = 2 * Math.PI * RADIUS;
  const dashes = `${Math.max(0, props.length) * around} ${2 * around}`;
  return <circle class={props.class} r={RADIUS} stroke-dasharray={dashes} />;
}
