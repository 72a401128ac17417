import { useState } from 'preact/hooks';
import type { Job } from '../../contract/job.js';
import { api } from '../api.js';
import { plural } from '../format.js';
import { Card } from '../parts/card.js';
import { Loaded } from '../parts/loaded.js';
import { Table } from '../parts/table.js';
import { usePoll } from '../use-poll.js';

const PAGE_REJECTS = 25;

export function Rejects({ job: { id, counts, state } }: { job: Job }) {
  const [trail, setTrail] = useState<string[]>([]);
  const cursor = trail.at(-1);
  const poll = usePoll(
    `${state} ${counts.rejected} ${trail.length}`,
    async (options) => ({
      cursor,
      ...(await api().rejects(id, { ...options, cursor, limit: PAGE_REJECTS })),
    }),
    () => 60_000,
  );
  return (
    <Card title="Rejects" note={plural(counts.rejected, 'bad input row')}>
      <Loaded poll={poll}>
        {({ items, next, cursor: shown }) => (
          <>
            {items.length === 0 && (
              <p class="empty">None are stored. Rejects are kept for 7 days.</p>
            )}
            {items.length > 0 && (
              <Table
                label="Bad input rows"
                headings={['File', 'Line', 'Column', 'Value', 'Reason']}
              >
                {items.map(({ file, line, column, value, reason }) => (
                  <tr class="values">
                    {[file, line, column, value, reason].map((text) => (
                      <td>
                        <bdi>{text}</bdi>
                      </td>
                    ))}
                  </tr>
                ))}
              </Table>
            )}
            {(cursor ?? next) && (
              <div class="buttons">
                <button aria-disabled={!cursor} onClick={() => setTrail(trail.slice(0, -1))}>
                  Previous
                </button>
                <button
                  aria-disabled={!next}
                  onClick={() => setTrail(next && shown === cursor ? [...trail, next] : trail)}
                >
                  Next
                </button>
              </div>
            )}
          </>
        )}
      </Loaded>
    </Card>
  );
}
