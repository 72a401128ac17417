import { createReadStream, existsSync } from 'node:fs';
import { readdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { Checksum } from './checksum.js';
import { nameDataset, type Dataset, type Table } from './tables.js';

const LINES_PER_WRITE = 10_000;

function* textOf({ table, rows }: Dataset): Generator<string> {
  let text = `${table.columns.join(',')}\n`;
  for (let index = 0; index < rows; index++) {
    text += `${table.row(index).join(',')}\n`;
    if (index % LINES_PER_WRITE === 0) {
      yield text;
      text = '';
    }
  }
  yield text;
}

/** The path of the dataset as a CSV file, which is written the first time. */
export async function ensureCsv(dataset: Dataset, folder: string): Promise<string> {
  const path = join(folder, `${nameDataset(dataset)}.csv`);
  if (!existsSync(path)) await writeFile(path, textOf(dataset), { flush: true });
  return path;
}

/** Sums up a folder of CSV files with headers. No value of these tables needs quotes. */
export async function checksumOfFiles(folder: string, table: Table): Promise<Checksum> {
  const checksum = new Checksum();
  const isNumber = table.row(0).map((cell) => typeof cell === 'number');
  for (const name of (await readdir(folder)).filter((file) => file.endsWith('.csv'))) {
    let places: number[] | undefined;
    let rest = '';
    for await (const text of createReadStream(join(folder, name), 'utf8')) {
      const lines = (rest + (text as string)).split(/\r?\n/);
      rest = lines.pop()!;
      for (const line of lines) {
        const cells = line.split(',');
        if (places)
          checksum.add(places.map((at, i) => (isNumber[i] ? Number(cells[at]) : cells[at])));
        else places = table.columns.map((column) => cells.indexOf(column));
      }
    }
    if (rest) throw new Error(`${name} ends in the middle of a line.`);
  }
  return checksum;
}
