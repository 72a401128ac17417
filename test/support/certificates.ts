import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { isIP } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const folders: string[] = [];
process.once('exit', () => {
  for (const folder of folders) rmSync(folder, { recursive: true, force: true });
});

/** A certificate for these names and addresses, signed by an authority of its own. */
export function makeCertificate(names: string[]) {
  const folder = mkdtempSync(join(tmpdir(), 'ringsweep-certificate-'));
  folders.push(folder);
  const create = (name: string, options: string) => {
    const command =
      'req -x509 -days 2 -nodes -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 ' +
      `-subj /CN=ringsweep-test-${name} -keyout ${name}.key -out ${name}.pem ${options}`;
    execFileSync('openssl', command.trim().split(' '), { cwd: folder, stdio: 'pipe' });
  };
  const alternatives = names.map((name) => `${isIP(name) ? 'IP' : 'DNS'}:${name}`).join(',');
  create('ca', '');
  create(
    'server',
    `-CA ca.pem -CAkey ca.key -addext basicConstraints=CA:FALSE -addext subjectAltName=${alternatives}`,
  );
  const read = (name: string) => readFileSync(join(folder, name), 'utf8');
  return {
    ca: read('ca.pem'),
    cert: read('server.pem'),
    key: read('server.key'),
    caFile: join(folder, 'ca.pem'),
    certFile: join(folder, 'server.pem'),
    keyFile: join(folder, 'server.key'),
  };
}
