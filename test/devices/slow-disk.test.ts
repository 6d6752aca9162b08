// An exit while an egress has more for its file than the disk could take in an hour.
import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { promisify } from 'node:util';
import { expect, it } from 'vitest';
import { freshPath } from '../support/rings';
import { mocked, noMocks } from './mocks';

const TEXT = '0123456789';
/** So many that waiting for one after another would pass for a hang. */
const FILES = 20;
const HANG_MS = 60_000;
const [SLOW_MS, STUCK_MS] = [100, 3_600_000];

const START = `const { CircBuf, egress } = require('./');
  const paths = Array.from({ length: ${FILES} }, (_, i) => process.env.STEM + i);
  for (const path of paths) {
    const ring = CircBuf.create({ size: 1 << 17 });
    ring.producer().writeSync(Buffer.from('${TEXT}'.repeat(10_000)));
    egress(ring, path).unref();
  }
  while (paths.some((path) => require('fs').statSync(path).size === 0));`;

const inWorker = (ending: string) => `const { Worker } = require('worker_threads');
  const source = ${JSON.stringify(`${START} require('worker_threads').parentPort.postMessage(0); for (;;);`)};
  const worker = new Worker(source, { eval: true }).on('message', () => ${ending});`;

/** Returns what each file holds once the program has ended. */
async function run(source: string, diskMs: number) {
  const stem = freshPath();
  const env = { ...process.env, ...mocked({ DISK_MS: String(diskMs), STEM: stem }) };
  const options = { env, timeout: HANG_MS, killSignal: 'SIGKILL' } as const;
  await promisify(execFile)(process.execPath, ['-e', source], options);
  return Array.from({ length: FILES }, (_, i) => readFileSync(stem + i, 'utf8'));
}

it.skipIf(noMocks).concurrent.for([
  ['process.exit()', `${START} process.exit()`],
  ['its last task', START],
  ["its worker's terminate()", inWorker('worker.terminate()')],
  ['process.exit() beside its worker', inWorker('process.exit()')],
])('gives up on a slow disk after %s, and leaves a true start', async ([, source], { expect }) => {
  for (const text of await run(source, SLOW_MS)) {
    expect(text.length).toBeGreaterThan(1);
    expect(text).toBe(TEXT.repeat(10_000).slice(0, text.length));
  }
});

it.skipIf(noMocks).concurrent('lets process.exit() past a write that never returns', async () => {
  expect(await run(`${START} process.exit()`, STUCK_MS)).toEqual(Array(FILES).fill(TEXT[0]));
});
