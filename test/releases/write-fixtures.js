// `npm run fixtures -- <commit>`
import { spawnSync } from 'node:child_process';
import { startVitest } from 'vitest/node';

const [revision = ''] = process.argv.slice(2);
const found = spawnSync('git', ['rev-parse', '--verify', '--short=7', `${revision}^{commit}`]);
if (found.status !== 0) {
  console.error("Name a commit in this repository's history: npm run fixtures -- <commit>");
  process.exit(2);
}

process.env.RELEASE_COMMIT = found.stdout.toString().trim();
await startVitest('test', [], { include: ['test/releases/record.ts'], watch: false });
