import { useState } from 'preact/hooks';
import type { PurgeRun } from '../../contract/purge.js';
import { capitalized, dateTime } from '../format.js';
import { Table } from '../parts/table.js';
import { linkTo } from '../place.js';

const FIRST_RUNS = 5;

export function Runs({ runs }: { runs: readonly PurgeRun[] }) {
  const [showsAll, setShowsAll] = useState(false);
  if (runs.length === 0) return <p class="muted">It has not run yet.</p>;
  return (
    <>
      <Table label="Runs" headings={['Run', 'Outcome', 'Job']}>
        {runs
          .slice(0, showsAll ? undefined : FIRST_RUNS)
          .map(({ scheduledAt, outcome, jobId, reason }) => (
            <tr key={`${scheduledAt} ${outcome}`}>
              <td>{dateTime(scheduledAt)}</td>
              <td>
                <span class={`badge ${outcome}`}>{capitalized(outcome)}</span> {reason}
              </td>
              <td>{jobId && <a href={linkTo({ job: jobId })}>{jobId}</a>}</td>
            </tr>
          ))}
      </Table>
      {runs.length > FIRST_RUNS && (
        <div class="buttons">
          <button onClick={() => setShowsAll(!showsAll)}>
            {showsAll ? 'Show fewer runs' : `Show all ${runs.length} runs`}
          </button>
        </div>
      )}
    </>
  );
}
