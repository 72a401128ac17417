// The real app, in which a count with one of three page sizes kills its process.
import { findOperation } from '../../../dist/src/operations/registry.js';

const PLACES = { 901: 'plan', 902: 'lane', 903: 'finish' };

const findPlace = ({ request }) => PLACES[request.throughput?.pageSize];
const die = () => process.kill(process.pid, 'SIGKILL');

const count = findOperation('count');
const { plan, passes } = count;

count.plan = (input) => {
  // The request itself is planned too, but not by a worker.
  if (findPlace(input) === 'plan' && process.argv[1].endsWith('worker.js')) die();
  return plan(input);
};

count.passes = (spec) =>
  passes(spec).map((pass) => {
    if (!pass.work) return pass;
    if (findPlace(spec) === 'lane') return { ...pass, work: { ...pass.work, open: die } };
    return findPlace(spec) === 'finish' ? { ...pass, finish: die } : pass;
  });

await import('../../../dist/functions/index.js');
