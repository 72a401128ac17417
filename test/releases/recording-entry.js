// A release's own app, which asks record.ts before it saves a job's record or a lane's checkpoint.
import { pathToFileURL } from 'node:url';

const { RELEASE_FOLDER, RECORDER_URL } = process.env;
const load = (path) => import(pathToFileURL(`${RELEASE_FOLDER}/dist/${path}`).href);
const { RingsweepError } = await load('src/contract/errors.js');
const { openFolderStore } = await load('src/store/folder-store.js');

const container = Object.getPrototypeOf(openFolderStore('unused').state);
const { swap } = container;
container.swap = async function (name, data, etag) {
  const [, id] = /^jobs\/(.+)\.json$/.exec(name) ?? /^work\/(.+)\/lanes\//.exec(name) ?? [];
  if (id && !(await fetch(`${RECORDER_URL}/${id}`, { method: 'POST', body: data })).ok)
    throw new RingsweepError('store_unavailable', 'The store is out of reach.');
  return swap.call(this, name, data, etag);
};

await load('functions/index.js');
