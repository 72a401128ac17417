import { useState } from 'preact/hooks';
import { api, patiently } from '../api.js';
import { Confirm } from '../parts/confirm.js';
import type { Asking } from './confirmations.js';

const FIELDS = [
  ['rowsPerSecond', 'Rows per second'],
  ['ruPerSecond', 'Request units per second (Cosmos DB)'],
] as const;

export function BudgetDialog({ job, onClose }: Asking) {
  const { throughput } = job.request;
  const [initial] = useState(throughput);

  function save(form: FormData) {
    // The API replaces the whole throughput, so the hints that have no field here are sent back.
    const changed = { ...throughput };
    for (const [name] of FIELDS) changed[name] = Number(form.get(name)) || undefined;
    return api().setThroughput(job.id, changed, patiently());
  }

  return (
    <Confirm
      title="Change the budget"
      verb="Set the budget"
      tone="primary"
      action={save}
      onClose={onClose}
    >
      {FIELDS.map(([name, label]) => (
        <label key={name}>
          {label}
          <input
            name={name}
            type="number"
            min="1"
            step="any"
            placeholder="No limit"
            defaultValue={initial?.[name]?.toString()}
          />
        </label>
      ))}
      <p class="muted">
        The app’s own cap on request units, if it has one, holds whatever you set.
      </p>
    </Confirm>
  );
}
