import { chmodSync, existsSync, readFileSync } from 'node:fs';
import { constants, tmpdir } from 'node:os';
import { CircBuf, egress, ingest, MessageRing } from 'circ-buf';
import { describe, expect, it } from 'vitest';
import { startPeer } from '../support/peers';
import { coded, freshName, freshPath, scoped } from '../support/rings';
import * as io from './support';

const { file, open } = io;
const messages = () => scoped(MessageRing.create({ size: 64 }));

describe.each([
  ['ingest', (device, ring, options?) => ingest(device, ring, options)],
  ['egress', (device, ring, options?) => egress(ring, device, options)],
])('%s refuses', (name, start) => {
  it.each([
    [undefined, {}, /must be a path or a file descriptor; got undefined/],
    [{ port: 5000 }, {}, /got \{ port: 5000 \}\. For the network, give udp:\/\/HOST:PORT or tcp:/],
    [{ fd: 7 }, {}, /file descriptor; got an object that holds one, so pass its fd$/],
    [
      'tcp://localhost',
      {},
      /must be tcp:\/\/HOST:PORT; got 'tcp:\/\/localhost', which has no port$/,
    ],
    ['udp://[::1]/', {}, /which has no port$/],
    ['', {}, /must be a path/],
    ['a\0b', {}, /must be a path.*a\\x00b/],
    [new URL('http://localhost/'), {}, /must be a path/],
    [-1, {}, /at least 0; got -1/],
    ['port', null, /options must be an object/],
    ['port', { baudRate: 9600 }, /no option 'baudRate'; it takes delimiter, serial/],
    ['port', { overflow: 'block' }, /overflow.*'wait', 'drop'; got 'block'|no option 'overflow'/],
    ['port', { delimiter: '' }, /delimiter must be 1 to 256 bytes; got 0/],
    ['port', { delimiter: 10 }, /delimiter must be a string/],
    ['port', { delimiter: [10] }, /delimiter must be a string or a Uint8Array; got \[ 10 \]/],
    ['port', { serial: {} }, /baudRate for "port" must be a number; got undefined/],
    ['port', { serial: { baudRate: '9600' } }, /baudRate for "port" must be a number/],
    ['port', { serial: { baudRate: 0 } }, /baudRate for "port".*at least 1; got 0/],
    ['port', { serial: { baudRate: 2 ** 32 } }, /baudRate for "port".*at most/],
    ['port', { serial: { baudRate: 300, dataBits: 9 } }, /dataBits.*8, 7, 6, 5; got 9/],
    ['port', { serial: { baudRate: 300, parity: 'mark' } }, /parity.*'odd'; got 'mark'/],
    ['port', { serial: { baudRate: 300, stopbits: 2 } }, /no option 'stopbits'.*stopBits/],
  ])('%j with %j', (device, options, message) => {
    expect(() => start(device, messages(), options)).toThrow(coded('INVALID_ARG', message));
  });

  it('what is no ring, a closed ring, and a delimiter for a CircBuf', () => {
    expect(() => start('port', messages().handle)).toThrow(coded('INVALID_ARG', /ring must be/));
    const ring = CircBuf.create({ size: 2 });
    const delimiter = '\n';
    expect(() => start('port', ring, { delimiter })).toThrow(coded('INVALID_ARG', /MessageRing/));
    ring.close();
    expect(() => start('port', ring)).toThrow(coded('CLOSED'));
  });

  describe.skipIf(io.noDevices)('to open', () => {
    it.each([
      ['a missing path', () => `${freshPath()}/\x1b`, 'NOT_FOUND', /ring\/\\x1b": No such file/],
      ['a directory', tmpdir, 'INVALID_ARG', /"\/.*": Is a directory/],
      ['a closed descriptor', () => 987_654, 'INVALID_ARG', /descriptor 987654: Bad file/],
    ])('%s, and leaves the role unclaimed', (_, device, code, message) => {
      const ring = messages();
      expect(() => start(device(), ring)).toThrow(coded(code, message));
      expect(ring.stats()).toMatchObject({ producer: 'none', consumer: 'none' });
    });

    it('a missing port, and makes no file in its place', () => {
      const path = freshPath();
      const serial = { baudRate: 9600 };
      expect(() => start(path, messages(), { serial })).toThrow(coded('NOT_FOUND', /plugged in/));
      expect(existsSync(path)).toBe(false);
    });

    it('a descriptor that is open the other way', () => {
      const { fd } = open(file(''), name === 'ingest' ? io.O_WRONLY : io.O_RDONLY);
      expect(() => start(fd, messages())).toThrow(coded('INVALID_ARG', /is not open for/));
    });

    it('a file as a serial port, and leaves it as it was', () => {
      const path = file('precious');
      expect(() => start(path, messages(), { serial: { baudRate: 9600 } })).toThrow(
        coded('INVALID_ARG', /ring" is not a serial port/),
      );
      expect(readFileSync(path, 'utf8')).toBe('precious');
    });

    it('a file for a role that is taken, and leaves it as it was', () => {
      const [path, ring] = [file('precious'), messages()];
      ring[name === 'ingest' ? 'producer' : 'consumer']();
      expect(() => start(path, ring)).toThrow(coded('BUSY', /already has a/));
      expect(readFileSync(path, 'utf8')).toBe('precious');
    });

    it('a file without permission', async () => {
      const path = file('');
      chmodSync(path, 0);
      const peer = startPeer(
        'process',
        ({ CircBuf, ingest, egress }, { name, path }) => {
          const ring = CircBuf.create({ size: 2 });
          if (process.getuid!() === 0) process.setuid!(65534); // Root may open anything.
          return (name === 'ingest' ? ingest(path, ring) : egress(ring, path)).done;
        },
        { name, path },
      );
      await expect(peer.result).rejects.toThrow(coded('ACCESS', /ring": Permission denied/));
    });
  });
});

it.skipIf(io.notLinux)(
  'an I/O error reaches a consumer in another process with its errno',
  async () => {
    const ring = scoped(CircBuf.create({ size: 16, name: freshName() }));
    // Nothing is mapped at address 0, so reading there fails.
    const peer = startPeer(
      'process',
      ({ CircBuf, ingest }, handle) => ingest('/proc/self/mem', CircBuf.open(handle)).done,
      ring.handle,
    );
    const errno = -constants.errno.EIO;
    await expect(io.bytesOf(ring)).rejects.toMatchObject({ code: 'ERR_CIRC_IO', errno });
    await expect(peer.result).rejects.toThrow(coded('IO', /cannot read "\/proc\/self\/mem"/));
  },
);
