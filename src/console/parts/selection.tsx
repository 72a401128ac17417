import type { ShownRequest } from '../../contract/job-request.js';
import { stringifyJson } from '../../contract/json.js';

/** Which rows a request means and what it does to them, clause by clause. */
function clausesOf(request: ShownRequest): [word: string, text: string][] {
  const { action, columns, set, where, params, file, all, job, ttl } = request;
  const readsAll = (action === 'count' || action === 'export') && !where && !file;
  const isListed = !where && !file && !all && !job && !readsAll;
  const clauses = {
    [action === 'delete' ? 'only the cells' : 'columns']: columns?.join(', '),
    set,
    'of job': job,
    from: file ?? (isListed ? 'the listed rows' : undefined),
    on: all ? 'every row' : undefined,
    where,
    with: params && stringifyJson(params),
    ttl: ttl?.toString(),
  };
  return Object.entries(clauses).filter((entry): entry is [string, string] => !!entry[1]);
}

export function Selection({ request }: { request: ShownRequest }) {
  return (
    <code class="selection">
      {clausesOf(request).map(([word, text]) => (
        <>
          <span class="muted">{word}</span> <bdi>{text}</bdi>{' '}
        </>
      ))}
    </code>
  );
}
