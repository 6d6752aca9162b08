// A running `ingest` or `egress`, as JavaScript sees it.
import type { AddressInfo } from 'node:net';
import { addressText } from '../codecs/ip-address';
import type { RingState } from '../ring/state';
import { native, TRANSFER_WAKE, type TransferPlan } from '../addon/native';
import type { Dependent } from '../end/state';
import { WakeUp } from '../addon/wake-ups';
import { windUpAtExit } from './windows-exit';

export interface TransferStats {
  /** Read from the source, or written to the destination, delimiters and all. */
  bytes: number;
  /** Items or messages that were given up, and datagrams that the kernel had no room for. */
  dropped: number;
  /** With `frame`: the bytes that were part of no sound frame. */
  skipped?: number;
  /** With `reconnect`: how often the source has been opened again after it was lost. */
  reconnects?: number;
  /** With `reconnect`: whether the source is open now. */
  connected?: boolean;
}

export interface Transfer extends AsyncDisposable {
  /** Settles when the thread has ended, and has given up the role and the device. */
  readonly done: Promise<TransferStats>;
  /** Ends the stream cleanly, without waiting for the ring's other end. Returns `done`. */
  readonly stop: () => Promise<TransferStats>;
  /**
   * Cuts the stream: the ring's other end gets `ERR_CIRC_PEER_GONE` after what is whole, and an
   * unfinished line is dropped and counted. Returns `done`.
   */
  readonly destroy: () => Promise<TransferStats>;
  /** As `stop`, but an unfinished line is dropped and counted: for a signal's handler. */
  readonly interrupt: () => Promise<TransferStats>;
  /** The totals so far. */
  readonly stats: () => TransferStats;
  /**
   * Where our end of a UDP or TCP socket is, or last was, bound. For a host name or TCP, it is
   * undefined until the thread has made the socket.
   */
  readonly address: () => AddressInfo | undefined;
  /** Lets the transfer keep the process alive, as it does by default. */
  ref(): this;
  /** Lets the process exit while the transfer runs. */
  unref(): this;
}

/** Those that end as soon as the exit begins. Native code winds up the rest at its very end. */
const running = new Set<Dependent>();

// A later listener may end the process with a signal, which would leave a terminal in raw mode.
function cutShort(): void {
  for (const transfer of running) transfer.close(false);
}

const nothing = (): void => {};

function statsOf(id: number, plan: TransferPlan): TransferStats {
  const { bytes, dropped, skipped, reconnects, connected } = native.transferProgress(id);
  return {
    bytes,
    dropped,
    ...(plan.frame !== undefined && { skipped }),
    ...(plan.reconnectMs !== undefined && { reconnects, connected }),
  };
}

function addressOf(id: number): AddressInfo | undefined {
  const bound = native.transferAddress(id);
  if (bound === undefined) return undefined;
  const { family, bytes, port } = bound;
  return { address: addressText(family, bytes), family: `IPv${family}`, port };
}

export function startTransfer(ringState: RingState, plan: TransferPlan): Transfer {
  const id = native.startTransfer(ringState.id, plan);
  let final: { stats: TransferStats; address: AddressInfo | undefined } | undefined;
  let settle = nothing;

  const stats = (): TransferStats => (final ? { ...final.stats } : statsOf(id, plan));
  const finish = (): TransferStats => {
    native.finishTransfer(id);
    return stats();
  };
  const done = new Promise<TransferStats>((resolve) => {
    // The inner promise runs `finish` at once, and turns what it throws into a rejection.
    settle = () => resolve(new Promise((pass) => pass(finish())));
  });
  done.catch(nothing); // `done` may be ignored: a ring's peer that depends on us is told too.

  const wake = (): void => {
    // A wake-up can be left over from an earlier transfer with this id.
    if (!native.transferProgress(id).ended) return;
    final = { stats: stats(), address: addressOf(id) };
    wakeUp.disarm();
    ringState.dependents.delete(dependent);
    running.delete(dependent);
    if (running.size === 0) process.off('exit', cutShort);
    settle();
  };
  const dependent: Dependent = {
    checkClosable: nothing,
    close(cleanly) {
      native.stopTransfer(id, cleanly, true);
      wake();
    },
  };
  const wakeUp = new WakeUp(id | TRANSFER_WAKE, wake);
  wakeUp.arm();
  windUpAtExit();
  ringState.dependents.add(dependent);
  // Any other egress stays, for what 'exit' listeners still write or wait for.
  if (plan.role === 'producer' || plan.serial !== undefined) {
    if (running.size === 0) process.on('exit', cutShort);
    running.add(dependent);
  }

  const end = (cleanly: boolean): Promise<TransferStats> => {
    if (final === undefined) native.stopTransfer(id, cleanly, false);
    wakeUp.reference(true); // Whoever awaits this must get an answer.
    return done;
  };
  return {
    done,
    stop: () => end(true),
    destroy: () => end(false),
    interrupt: () => {
      if (final === undefined) native.interruptTransfer(id);
      return end(true);
    },
    stats,
    address: () => (final ? final.address && { ...final.address } : addressOf(id)),
    ref() {
      wakeUp.reference(true);
      return this;
    },
    unref() {
      wakeUp.reference(false);
      return this;
    },
    async [Symbol.asyncDispose]() {
      await end(true);
    },
  };
}
