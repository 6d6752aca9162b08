// An exit while an egress has more for its file than the disk could take in an hour.
import { readFileSync } from 'node:fs';
import { it, type TestContext } from 'vitest';
import { endedWell, runProgram } from '../support/programs';
import { freshPath } from '../support/rings';
import { mocked, noMocks } from './mocks';

const TEXT = '0123456789';
/** So many that waiting for one after another would pass for a hang. */
const FILES = 20;
const HANG = { timeout: 60_000 };
const [SLOW_MS, STUCK_MS] = [100, 3_600_000];

function program({ load, require, parentPort, startWorker }, job) {
  if (job.inWorker && !parentPort) {
    const worker = startWorker(program, job);
    return worker.on('message', () => (job.exits ? process.exit() : worker.terminate()));
  }
  const { CircBuf, egress } = load();
  for (const path of job.paths) {
    const ring = CircBuf.create({ size: 1 << 17 });
    ring.producer().writeSync(Buffer.from(job.text.repeat(10_000)));
    egress(ring, path).unref();
  }
  while (job.paths.some((path) => require('fs').statSync(path).size === 0));
  if (parentPort) for (parentPort.postMessage(0); ;);
  if (job.exits) process.exit();
}

/** Returns what each file holds once the program has ended. */
async function run(ending: object, diskMs: number, { expect, onTestFinished }: TestContext) {
  const paths = Array.from({ length: FILES }, () => freshPath());
  const options = { env: mocked({ DISK_MS: String(diskMs) }), onFinished: onTestFinished };
  const outcome = await runProgram(program, { ...ending, paths, text: TEXT }, options);
  expect(outcome).toEqual(endedWell());
  return paths.map((path) => readFileSync(path, 'utf8'));
}

const test = it.skipIf(noMocks).concurrent;

test.for([
  ['process.exit()', { exits: true }],
  ['its last task', {}],
  ["its worker's terminate()", { inWorker: true }],
  ['process.exit() beside its worker', { inWorker: true, exits: true }],
] as const)(
  'gives up on a slow disk after %s, and leaves a true start',
  HANG,
  async ([, ending], context) => {
    for (const text of await run(ending, SLOW_MS, context)) {
      context.expect(text.length).toBeGreaterThan(1);
      context.expect(text).toBe(TEXT.repeat(10_000).slice(0, text.length));
    }
  },
);

test('lets process.exit() past a write that never returns', HANG, async (context) => {
  context.expect(await run({ exits: true }, STUCK_MS, context)).toEqual(Array(FILES).fill(TEXT[0]));
});
