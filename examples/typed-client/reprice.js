// @ts-check
import { createReadStream } from 'node:fs';
import { RingsweepClient } from 'ringsweep/client';

const ringsweep = new RingsweepClient({
  url: process.env.RINGSWEEP_URL ?? 'http://127.0.0.1:7071',
  key: process.env.RINGSWEEP_KEY,
});
const table = 'books_ks.books';

await ringsweep.upload('books.csv', createReadStream(new URL('../books.csv', import.meta.url)));
await ringsweep.run({ action: 'upsert', table, file: 'books.csv' });
await ringsweep.deleteFile('books.csv');

// With `approval`, the job finds its rows and then waits, having written nothing.
const staged = await ringsweep.run({
  action: 'update',
  table,
  where: 'book_pub_year < :year',
  set: 'book_price = book_price + :rise',
  params: { year: 1892, rise: 2 },
  approval: true,
});

const { counts: all } = await ringsweep.run({ action: 'count', table });
if (staged.counts.matched > all.matched / 2) {
  await ringsweep.cancel(staged.id);
  throw new Error(`${staged.counts.matched} of ${all.matched} books is too many to reprice.`);
}

await ringsweep.approve(staged.id);
for await (const job of ringsweep.watch(staged.id)) {
  console.log(`${job.state}: ${job.counts.written} of ${job.counts.matched} books repriced`);
  if (job.error) throw new Error(job.error.detail);
}
