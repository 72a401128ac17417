import { fileURLToPath } from 'node:url';

/** The built entry point that Azure loads too. */
export const APP_ENTRY = fileURLToPath(new URL('../../functions/index.js', import.meta.url));
