import type { Environment, Settings } from '../contract/settings.js';
import { openBlobStore } from './blob-store.js';
import { openFolderStore } from './folder-store.js';
import type { Store } from './store.js';

/** Touches nothing until the store is used. */
export function openStore(settings: Settings, env: Environment): Store {
  const place = settings.RINGSWEEP_STORE;
  return place === 'blob' ? openBlobStore(env) : openFolderStore(place);
}
