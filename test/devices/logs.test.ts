// An egress to a file: what it keeps of the file's past, and what it writes at an exit.
import { spawnSync, type StdioOptions } from 'node:child_process';
import { readFileSync, symlinkSync } from 'node:fs';
import { CircBuf, egress, ingest, MessageRing } from 'circ-buf';
import { describe, expect, it } from 'vitest';
import { coded, freshPath, scoped } from '../support/rings';
import * as io from './support';

const { file, O_APPEND, O_WRONLY, open } = io;

const read = (path: string) => readFileSync(path, 'utf8');
const PRELUDE = `const { CircBuf, egress, ingest, MessageRing } = require('./');
  const path = process.argv.at(-1);`;
const run = (source: string, path: string, stdio: StdioOptions = 'pipe') =>
  spawnSync(process.execPath, ['-e', PRELUDE + source, path], { stdio, timeout: 60_000 }).status;

function holding(line: string) {
  const ring = scoped(MessageRing.create({ size: 64 }));
  const producer = ring.producer();
  producer.writeSync(line);
  producer.close();
  return ring;
}

describe('append', () => {
  it('creates a file, and adds to it by path or by descriptor', async () => {
    const path = freshPath();
    await egress(holding('a'), path, { append: true }).done;
    await egress(holding('b'), path, { append: true }).done;
    await egress(holding('c'), open(path, O_WRONLY).fd, { append: true }).done;
    expect(read(path)).toBe('abc');
  });

  it('writes after what another writer has added meanwhile', async () => {
    const [path, ring] = [file(''), scoped(MessageRing.create({ size: 64 }))];
    const producer = ring.producer();
    const transfer = egress(ring, path, { append: true });
    producer.writeSync('a');
    await io.untilBytes(transfer, 1);
    await egress(holding('b'), path, { append: true }).done;
    producer.writeSync('c');
    producer.close();
    await transfer.done;
    expect(read(path)).toBe('abc');
  });

  it('is a flag, and only for an egress', () => {
    const [path, append] = [file('kept'), 'yes' as never];
    expect(() => egress(holding(''), path, { append })).toThrow(coded('INVALID_ARG', /append/));
    expect(() => ingest(path, holding(''), { append } as never)).toThrow(/no option 'append'/);
  });
});

describe.skipIf(io.noDevices)('a file that the process was started with', () => {
  const WRITE = `const ring = MessageRing.create({ size: 64 });
    const producer = ring.producer();
    producer.writeSync('new;');
    producer.close();
    const { done } = egress(ring, path);`;
  const link = (target: string) => {
    const path = freshPath();
    symlinkSync(target, path);
    return path;
  };

  it.each([
    ['/dev/stdout', 1, () => '/dev/stdout'],
    ['/dev/stderr', 2, () => '/dev/stderr'],
    ['/dev/fd/3', 3, () => '/dev/fd/3'],
    ['a link to /dev/stdout', 1, () => link('/dev/stdout')],
    ['its own name', 1, (log: string) => log],
  ])('keeps its content after >>, through %s', (_, number, destination) => {
    const log = file('old;');
    const stdio: ('ignore' | number)[] = ['ignore', 'ignore', 'ignore'];
    stdio[number] = open(log, O_WRONLY | O_APPEND).fd;
    expect([run(WRITE, destination(log), stdio), read(log)]).toEqual([0, 'old;new;']);
  });

  it("keeps the program's other output in order after >", () => {
    const log = file('');
    const source = `process.stdout.write('first;'); ${WRITE}
      done.then(() => process.stdout.write('last'))`;
    run(source, '/dev/stdout', ['ignore', open(log, O_WRONLY).fd, 'ignore']);
    expect(read(log)).toBe('first;new;last');
  });
});

describe('an egress at an exit', () => {
  const COUNT = 200_000;
  const LINES = Array.from({ length: COUNT }, (_, i) => `${i}\n`).join('');
  // The ring is filled first, so that the egress is far behind when the exit comes.
  const BEHIND = {
    messages: `const ring = MessageRing.create({ size: 1 << 22 });
      const producer = ring.producer();
      const log = (line) => producer.writeSync(line);
      for (let i = 0; i < ${COUNT}; i++) log(i + '\\n');
      egress(ring, path).unref();`,
    items: `const ring = CircBuf.create({ size: 1 << 22 });
      const producer = ring.producer();
      const log = (line) => producer.writeSync(Buffer.from(line));
      log(Array.from({ length: ${COUNT} }, (_, i) => i + '\\n').join(''));
      egress(ring, path).unref();`,
  };
  const LAST_WORDS = "process.on('exit', () => log('last'));";

  describe.each(Object.entries(BEHIND))('writes all %s to a file', (_, behind) => {
    it.each([
      ['process.exit(3)', 3],
      ['throw new Error()', 1],
      ["process.on('exit', () => process.exit(4))", 4],
      ['/* nothing left to do */', 0],
    ])("after %s, with those of an 'exit' listener", (ending, status) => {
      const path = freshPath();
      expect(run(behind + LAST_WORDS + ending, path)).toBe(status);
      expect(read(path) === `${LINES}last`).toBe(true);
    });
  });

  it.each(['worker.terminate()', 'process.exit()'])('finishes in a worker after %s', (ending) => {
    const path = freshPath();
    const inWorker = `${PRELUDE} ${BEHIND.messages} const started = require('worker_threads').workerData;
      Atomics.store(started, 0, 1); for (;;);`;
    const source = `const workerData = new Int32Array(new SharedArrayBuffer(4));
      const worker = new (require('worker_threads').Worker)(${JSON.stringify(inWorker)},
        { eval: true, workerData, argv: [path] });
      while (Atomics.load(workerData, 0) === 0); ${ending}`;
    expect([run(source, path), read(path).length]).toEqual([0, LINES.length]);
  });

  it.skipIf(io.noDevices)(
    "runs on while an 'exit' listener waits for it to fill a FIFO",
    async () => {
      const [path, ring] = [io.fifo(), scoped(CircBuf.create({ size: 1 << 22 }))];
      ingest(path, ring);
      const waits = "process.on('exit', () => producer.waitEmptySync({ timeout: 30_000 }));";
      expect(run(`${BEHIND.items} ${waits} process.exit(3)`, path)).toBe(3);
      expect((await io.bytesOf(ring)).length).toBe(LINES.length);
    },
  );

  it.skipIf(io.noDevices).each([
    ['prependListener', 'whole;part;'],
    ['on', 'whole;'],
  ])("gets what an ingest leaves when stopped in an 'exit' listener added by %s", (add, text) => {
    const path = freshPath();
    const relay = `const [ring, fifo] = [MessageRing.create({ size: 256 }), ${JSON.stringify(io.fifo())}];
      require('fs').writeSync(require('fs').openSync(fifo, 'r+'), 'whole;part');
      const source = ingest(fifo, ring, { delimiter: ';' });
      egress(ring, path, { delimiter: ';' });
      while (source.stats().bytes < 10);
      process.${add}('exit', () => void source.stop());
      process.exit(3);`;
    expect([run(relay, path), read(path)]).toEqual([3, text]);
  });

  it.skipIf(io.noDevices)('does not wait for a FIFO that nobody reads', () => {
    expect(run(`${BEHIND.messages} process.exit(3)`, io.pipe().path)).toBe(3);
  });
});
