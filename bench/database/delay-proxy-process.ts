import { startTcpProxy } from '../../test/support/tcp-proxy.js';

process.on('disconnect', () => process.exit());
const proxy = await startTcpProxy(Number(process.argv[2]), { delayMs: Number(process.argv[3]) });
process.send?.(proxy.port);
