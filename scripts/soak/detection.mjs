// Measures the time from a SIGKILL until a sleeping end goes on: a consumer to ERR_CIRC_PEER_GONE, and
// a broadcast's producer to the rest of its write. The victim kills itself at a random moment, and its
// last message is the time. This file is that victim as well.
import { equal, ok } from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { CircBufError, MessageRing, removeRing } from 'circ-buf';
import { seeded } from './random.mjs';

const self = fileURLToPath(import.meta.url);
const PROMISED_MS = 100;
const SIZE = 4096;
/** Only turns a hang into a failure. */
const PATIENCE = { timeout: 300_000 };

/** On a clock that all processes share. */
const now = () => Number(process.hrtime.bigint()) / 1e6;

/**
 * @param {string} role
 * @param {number} delay
 */
function die(role, delay) {
  const watched = MessageRing.open('watched');
  const clock = MessageRing.open('clock').producer();
  if (role === 'producer') watched.producer().writeSync('alive');
  else watched.consumer().waitSync();
  setTimeout(() => {
    clock.writeSync(String(now())); // On another ring, so as not to wake the survivor.
    process.kill(process.pid, 'SIGKILL');
  }, delay);
}

/** @type {Record<string, (ring: MessageRing, blocks: boolean) => Promise<void>>} By the victim's role. */
const OUTLIVE = {
  async producer(ring, blocks) {
    const consumer = ring.consumer();
    try {
      while (blocks ? consumer.readSync(PATIENCE) : await consumer.read(PATIENCE));
    } catch (error) {
      return equal(error instanceof CircBufError && error.code, 'ERR_CIRC_PEER_GONE');
    }
    throw new Error('a death passed for a clean end');
  },
  async consumer(ring, blocks) {
    const producer = ring.producer();
    const tooMuch = Array.from({ length: 8 }, () => new Uint8Array(SIZE / 4));
    await producer.waitForConsumers(1, PATIENCE);
    if (blocks) producer.writeManySync(tooMuch, PATIENCE);
    else await producer.writeMany(tooMuch, PATIENCE);
  },
};

/**
 * @param {string} victim
 * @param {boolean} blocks
 * @param {number} delay
 */
async function measure(victim, blocks, delay) {
  const broadcast = victim === 'consumer';
  const watched = MessageRing.create({ name: 'watched', size: SIZE, broadcast });
  const clock = MessageRing.create({ name: 'clock', size: SIZE });
  const child = spawn(process.execPath, [self, victim, String(delay)], { stdio: 'inherit' });
  const exit = once(child, 'exit');
  try {
    await OUTLIVE[victim](watched, blocks);
    const noticed = now();
    const died = clock.consumer({ encoding: 'utf8' }).tryRead();
    ok(died, `the ${victim} was taken for dead while it lived`);
    return noticed - Number(died);
  } finally {
    child.kill('SIGKILL');
    await exit;
    for (const ring of [watched, clock]) {
      ring.close();
      removeRing(ring.handle);
    }
  }
}

/** @type {import('./part.mjs').Part} */
export async function run({ seed, scaled, sample }) {
  const random = seeded(seed);
  /** @type {Record<string, number[]>} */
  const times = {};
  for (let tenth = 0; tenth < 10; tenth++) {
    for (let i = 0; i < scaled(10); i++) {
      for (const victim in OUTLIVE) {
        for (const way of ['sync', 'async']) {
          const list = (times[`a dead ${victim}, ${way}`] ??= []);
          list.push(await measure(victim, way === 'sync', random(100)));
        }
      }
    }
    await sample();
  }
  const lines = Object.entries(times).map(([way, list]) => {
    list.sort((a, b) => a - b);
    const [median, worst] = [list[list.length >> 1], Math.max(...list)].map((ms) => ms.toFixed(0));
    const late = list.filter((ms) => ms > PROMISED_MS).length;
    return `${way}: median ${median} ms, worst ${worst} ms, ${late} of ${list.length} over ${PROMISED_MS} ms`;
  });
  return lines.join('\n  ');
}

if (process.argv[1] === self) die(process.argv[2], Number(process.argv[3]));
