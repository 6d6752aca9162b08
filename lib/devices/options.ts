// The options of `ingest` and `egress`, and their checks.
import { isUint8Array } from 'node:util/types';
import { flag, integer, milliseconds, object, oneOf, refuseOthers, text } from '../check';
import { badValue, wrongType } from '../errors';
import { Kind, native, type Role, type Serial, type TransferPlan } from '../addon/native';
import { type FrameOptions, toFramePlan } from './frame';
import { type Device, MAX_INT, toLocation } from './locations';

export interface SerialOptions {
  /** Any rate that the port's driver takes, such as 9600, 250000 or 3000000. */
  baudRate: number;
  /** 8 by default. */
  dataBits?: 5 | 6 | 7 | 8 | undefined;
  /** `'none'` by default. */
  parity?: 'none' | 'even' | 'odd' | undefined;
  /** 1 by default. */
  stopBits?: 1 | 2 | undefined;
  /** Hardware flow control. Off by default. */
  rtscts?: boolean | undefined;
  /** Keeps the port to one ingest and one egress, of this process. On by default. */
  lock?: boolean | undefined;
  /** Raises or lowers the DTR line. By default it is as opening the port leaves it. */
  dtr?: boolean | undefined;
  /** The same for RTS. Not with `rtscts`, which gives that line to the driver. */
  rts?: boolean | undefined;
}

interface TransferOptions {
  /** For a `MessageRing`. `ingest` splits at it and leaves it out; `egress` adds it to each. */
  delimiter?: string | Uint8Array | undefined;
  /** For a `MessageRing`. In the device, each message follows its length: 32 bits, little-endian. */
  lengthPrefix?: boolean | undefined;
  /** Puts a terminal device in raw mode with these settings, and restores it afterwards. */
  serial?: SerialOptions | undefined;
  /** When the ring's other end closes or dies, wait for the next one instead of ending. */
  keepOpen?: boolean | undefined;
}

export interface EgressOptions extends TransferOptions {
  /** Writes after what a file already holds, instead of emptying it. */
  append?: boolean | undefined;
  /** For a broadcast ring: where to start, as for its other consumers. */
  from?: 'oldest' | 'now' | undefined;
}

export interface IngestOptions extends TransferOptions {
  /** When the ring is full: stop reading (the default), or read on and count what is dropped. */
  overflow?: 'wait' | 'drop' | undefined;
  /** In place of `delimiter`, for text: split at LF or CRLF, and leave out a UTF-8 BOM. */
  lines?: boolean | undefined;
  /** For a `MessageRing`. Each binary frame is a message. */
  frame?: FrameOptions | undefined;
  /** For a `MessageRing`. Each message starts with its time and sender, for `stampedCodec`. */
  stamp?: boolean | undefined;
  /** Opens a source that is absent or lost, trying every `delay` milliseconds: 500 by default. */
  reconnect?: boolean | { delay?: number | undefined } | undefined;
}

/** Bounds the work of matching, which is done again at each byte that could end a delimiter. */
const MAX_DELIMITER_BYTES = 256;
/** Soon enough for a person who plugs a device in, and no burden on a server that is down. */
const RECONNECT_MS = 500;

type Options = IngestOptions & EgressOptions;
type Splitting = Pick<TransferPlan, 'delimiter' | 'lines' | 'lengthPrefix' | 'frame'>;

function toDelimiter(delimiter: TransferOptions['delimiter'], kind: Kind): Uint8Array {
  if (delimiter === undefined) return new Uint8Array();
  if (kind !== Kind.Messages) {
    throw badValue('a CircBuf has no messages to delimit; use a MessageRing, or no delimiter');
  }
  if (typeof delimiter !== 'string' && !isUint8Array(delimiter)) {
    throw wrongType('delimiter', 'a string or a Uint8Array', delimiter);
  }
  const bytes = isUint8Array(delimiter) ? delimiter : Buffer.from(text('delimiter', delimiter));
  if (bytes.length > 0 && bytes.length <= MAX_DELIMITER_BYTES) return bytes;
  throw badValue(`delimiter must be 1 to ${MAX_DELIMITER_BYTES} bytes; got ${bytes.length}`);
}

function toSerial(serial: SerialOptions, device: number | string): Serial {
  const port = typeof device === 'number' ? `descriptor ${device}` : JSON.stringify(device);
  const name = (option: string): string => `serial.${option} for ${port}`;
  const checked: Serial = {
    baudRate: integer(name('baudRate'), object('serial', serial).baudRate, 1, MAX_INT),
    dataBits: oneOf(name('dataBits'), serial.dataBits, [8, 7, 6, 5]),
    parity: oneOf(name('parity'), serial.parity, ['none', 'even', 'odd']),
    stopBits: oneOf(name('stopBits'), serial.stopBits, [1, 2]),
    rtscts: flag(name('rtscts'), serial.rtscts),
    lock: serial.lock === undefined || flag(name('lock'), serial.lock),
    dtr: serial.dtr === undefined ? undefined : flag(name('dtr'), serial.dtr),
    rts: serial.rts === undefined ? undefined : flag(name('rts'), serial.rts),
  };
  if (checked.rtscts && checked.rts !== undefined) {
    throw badValue(`${name('rts')} cannot be set with rtscts, which gives that line to the driver`);
  }
  refuseOthers('serial', serial, Object.keys(checked));
  return checked;
}

function needsMessages(option: string, kind: Kind): void {
  if (kind === Kind.Messages) return;
  throw badValue(`${option} needs a MessageRing; a CircBuf has items, not messages`);
}

function toSplitting(options: Options, kind: Kind): Splitting {
  const { delimiter, frame } = options;
  const lines = flag('lines', options.lines);
  const lengthPrefix = flag('lengthPrefix', options.lengthPrefix);
  const ways = {
    lines,
    'a delimiter': delimiter !== undefined,
    frame: frame !== undefined,
    lengthPrefix,
  };
  const [way, other] = Object.entries(ways).flatMap(([name, given]) => (given ? [name] : []));
  if (other !== undefined) throw badValue(`give ${way} or ${other}, not both`);
  if (way === 'frame' || way === 'lengthPrefix') needsMessages(way, kind);
  return {
    delimiter: toDelimiter(lines ? '\n' : delimiter, kind),
    lines,
    lengthPrefix,
    frame: frame === undefined ? undefined : toFramePlan(frame),
  };
}

function toReconnectMs(
  reconnect: Options['reconnect'],
  { device, net }: Pick<TransferPlan, 'device' | 'net'>,
): number | undefined {
  if (reconnect === undefined || reconnect === false) return undefined;
  if (reconnect !== true && (typeof reconnect !== 'object' || reconnect === null)) {
    throw wrongType('reconnect', 'true, false or { delay }', reconnect);
  }
  if (typeof device === 'number') {
    throw badValue('reconnect cannot open a descriptor again; give a path or a tcp:// URL');
  }
  if (net?.protocol === 'udp') throw badValue('UDP has no connection to lose; leave out reconnect');
  if (reconnect === true) return RECONNECT_MS;
  refuseOthers('reconnect', reconnect, ['delay']);
  const { delay = RECONNECT_MS } = reconnect;
  if (milliseconds('reconnect.delay', delay) <= MAX_INT) return Math.max(Math.ceil(delay), 1);
  throw badValue(`reconnect.delay must be at most ${MAX_INT} milliseconds; got ${delay}`);
}

export function toPlan(role: Role, kind: Kind, given: Device, options: Options): TransferPlan {
  const reads = role === 'producer';
  const location = toLocation(given, reads);
  const known = [
    ...['delimiter', 'serial', 'keepOpen', 'lengthPrefix'],
    ...(reads ? ['overflow', 'lines', 'frame', 'stamp', 'reconnect'] : ['append', 'from']),
  ];
  refuseOthers(reads ? 'ingest' : 'egress', object('options', options), known);
  const { overflow, keepOpen, serial } = options;
  const stamp = flag('stamp', options.stamp);
  if (stamp) needsMessages('stamp', kind);
  const append = flag('append', options.append);
  if (append && location.net) throw badValue('append is for a file; leave it out for a socket');
  return {
    role,
    ...location,
    ...toSplitting(options, kind),
    stamp,
    reconnectMs: toReconnectMs(options.reconnect, location),
    append,
    drop: oneOf('overflow', overflow, ['wait', 'drop']) === 'drop',
    keepOpen: flag('keepOpen', keepOpen),
    fromNow: oneOf('from', options.from, ['oldest', 'now']) === 'now',
    serial: serial === undefined ? undefined : toSerial(serial, location.device),
    sleepSliceMs: native.sleepSliceMs,
  };
}
