// Runs a function as a whole program, for tests of how a process lives and ends. Unlike a peer, it
// has no channel to keep it alive. It travels as source text, and its data as JSON.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import type { MessagePort, Worker } from 'node:worker_threads';
import { onTestFinished } from 'vitest';

export interface ProgramContext {
  load(): typeof import('circ-buf');
  require: NodeJS.Require;
  /** In a worker. */
  parentPort: MessagePort;
  startWorker<Data>(body: (context: ProgramContext, data: Data) => unknown, data?: Data): Worker;
  /** Adds to `printed`. */
  print(value: unknown): void;
}

/** The outcome of a program that printed these values and then ended well. */
export const endedWell = (...printed: unknown[]) => ({ status: 0, stderr: '', printed });

/**
 * `wrapper` is a command to run Node under, such as `['taskset', '-c', '0']`. A concurrent test gives
 * its own `onTestFinished` as `onFinished`.
 */
export async function runProgram<Data>(
  body: (context: ProgramContext, data: Data) => unknown,
  data?: Data,
  { wrapper = [] as string[], env = {}, onFinished = onTestFinished } = {},
) {
  const main = join(import.meta.dirname, 'program-main.cjs');
  const job = JSON.stringify({ source: body.toString(), data });
  const [command, ...args] = [...wrapper, process.execPath, '--expose-gc', main, job];
  const child = spawn(command, args, { env: { ...process.env, ...env } });
  onFinished(() => void child.kill('SIGKILL'));
  const [[code, signal], stdout, stderr] = await Promise.all([
    once(child, 'close'),
    child.stdout.setEncoding('utf8').toArray(),
    child.stderr.setEncoding('utf8').toArray(),
  ]);
  const lines = stdout.join('').split('\n').slice(0, -1);
  const printed = lines.map((line) => JSON.parse(line));
  return { status: code ?? signal, stderr: stderr.join(''), printed };
}
