import type { Command } from 'commander';
import type { GlobalFlags } from '../context.js';
import { CommandError } from '../exit.js';
import { valued } from '../flags.js';

export function addServe(program: Command): void {
  const command = program
    .command('serve')
    .description('serve the API and the console on this machine, and fire purges')
    .addOption(valued('--port <port>', 'on 127.0.0.1 (default: 7071)'));
  command.action(async () => {
    const { port, key, url } = command.optsWithGlobals<GlobalFlags & { port?: string }>();
    if (url !== undefined) throw new CommandError('serve runs the app here, and takes no --url.');
    const { serve } = await import('../../local/serve.js');
    await serve({ settings: { RINGSWEEP_PORT: port, RINGSWEEP_KEY: key } });
  });
}
