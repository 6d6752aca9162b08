import { once } from 'node:events';
import type { Socket } from 'node:net';
import { constants } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { CircBuf, egress, ingest, MessageRing, stampedCodec } from 'circ-buf';
import { describe, expect, it } from 'vitest';
import { startPeer } from '../support/peers';
import { coded, scoped } from '../support/rings';
import { mocked, noMocks } from './mocks';
import { deadPort, HOSTS, isolated, tcp, udp, url } from './sockets';
import * as io from './support';

const { bytesOf, collect, linesOf, noDevices, pattern, until, untilBytes } = io;

const messages = (size = 4096) => scoped(MessageRing.create({ size }));
const countsDrops = !io.notLinux && process.env.CIRC_BUF_PORTABLE !== '1';

function holding(...texts: string[]) {
  const ring = messages();
  const producer = ring.producer();
  for (const text of texts) producer.writeSync(Buffer.from(text));
  producer.close();
  return ring;
}

describe.skipIf(noDevices).each(HOSTS)('on %s', (host) => {
  it('a UDP source is bound at once, and each datagram is a message', async () => {
    const ring = messages(1 << 18);
    const transfer = ingest(url('udp', host, 0), ring);
    expect(transfer.address()).toMatchObject({ address: host });
    const datagrams = ['one', '', 'x'.repeat(9000), 'four'];
    await (await udp(host)).send(transfer.address()!.port, ...datagrams);
    await untilBytes(transfer, 9007);
    expect(await transfer.stop()).toEqual({ bytes: 9007, dropped: 0 });
    expect(await linesOf(ring)).toEqual(datagrams);
  });

  it('a UDP destination gets each message as a datagram', async () => {
    const { port, received } = await udp(host);
    const transfer = egress(holding('one', '', 'three'), url('udp', host, port));
    expect(await transfer.done).toEqual({ bytes: 8, dropped: 0 });
    await until(() => received.length === 3);
    expect(received).toEqual(['one', '', 'three']);
  });

  it('a TCP source is read to its end', async () => {
    const data = pattern(300_000);
    let client;
    const { port } = await tcp((socket) => ((client = socket.remotePort), socket.end(data)), host);
    const ring = scoped(CircBuf.create({ size: 4096 }));
    const transfer = ingest(url('tcp', host, port), ring);
    await untilBytes(transfer, 1);
    expect(transfer.address()).toMatchObject({ address: host, port: client });
    expect((await bytesOf(ring)).equals(data)).toBe(true);
    expect(await transfer.done).toEqual({ bytes: data.length, dropped: 0 });
  });

  it('a TCP destination gets everything, though it sends a greeting and reads late', async () => {
    const data = pattern(1_000_000);
    const ring = scoped(CircBuf.create({ size: 1 << 20 }));
    const producer = ring.producer();
    const pieces: Buffer[] = [];
    let ended;
    const { port } = await tcp(async (socket) => {
      ended = once(socket, 'end');
      await new Promise((sent) => socket.write('hello', sent));
      producer.writeSync(data);
      producer.close();
      await sleep(30);
      socket.on('data', (piece: Buffer) => pieces.push(piece));
    }, host);
    const transfer = egress(ring, url('tcp', host, port));
    expect(await transfer.done).toEqual({ bytes: data.length, dropped: 0 });
    await ended;
    expect(Buffer.concat(pieces).equals(data)).toBe(true);
  });

  it("a stamp has the sender, and the kernel's time though the datagram had to wait", async () => {
    const ring = messages(256);
    const transfer = ingest(url('udp', host, 0), ring, { stamp: true });
    const sender = await udp(host);
    await sleep(20); // Linux starts taking times a moment after the first socket asks for them.
    const spans: bigint[][] = [];
    for (let i = 0; i < 20; i++) {
      const before = process.hrtime.bigint();
      await sender.send(transfer.address()!.port, `datagram ${i}`);
      spans.push([before, process.hrtime.bigint()]);
    }
    await sleep(100);
    const consumer = ring.consumer({ codec: stampedCodec });
    for (const [i, [before, after]] of spans.entries()) {
      const { time, data, address, port } = (await consumer.read())!;
      const text = Buffer.from(data).toString();
      expect([text, address, port]).toEqual([`datagram ${i}`, host, sender.port]);
      expect(time).toBeGreaterThan(before - 1_000_000n);
      expect(time).toBeLessThan(after + 50_000_000n);
    }
    await transfer.stop();
  });

  it('a port that is taken is an error that leaves the role free', async () => {
    const ring = messages();
    const taken = url('udp', host, (await udp(host)).port);
    expect(() => ingest(taken, ring)).toThrow(coded('BUSY', /udp:.*another socket has that port/));
    expect(ring.stats().producer).toBe(messages().stats().producer);
  });

  it('a refused connection fails the transfer, and leaves the messages in the ring', async () => {
    const nobody = url('tcp', host, await deadPort(tcp(() => {}, host)));
    const ring = holding('kept');
    const before = ring.stats().count;
    for (const start of [() => ingest(nobody, messages()), () => egress(ring, nobody)]) {
      const { done } = start();
      await expect(done).rejects.toThrow(coded('IO', /tcp:.*nothing is listening/));
      await expect(done).rejects.toMatchObject({ errno: -constants.errno.ECONNREFUSED });
    }
    expect(ring.stats().count).toBe(before);
  });
});

describe.skipIf(noDevices)('a socket', () => {
  it.each([
    'udp://127.0.0.1',
    'udp://127.0.0.1:65536',
    'udp://::1:5000',
    'tcp://:5000',
    'udp://127.0.0.1:0/path',
  ])('is not made from %s', (bad) => {
    expect(() => ingest(bad, messages())).toThrow(coded('INVALID_ARG'));
  });

  it('has no baud rate', () => {
    const options = { serial: { baudRate: 9600 } };
    expect(() => ingest('udp://127.0.0.1:0', messages(), options)).toThrow(coded('INVALID_ARG'));
  });

  it('counts what a stop leaves in a TCP source, and passes no part of it for a line', async () => {
    const lines = Array.from({ length: 100 }, (_, i) => `line ${String(i).padStart(25)}`);
    const { port } = await tcp((socket) => socket.write(lines.join(';') + ';'));
    const ring = messages(256);
    const transfer = ingest(url('tcp', '127.0.0.1', port), ring, { delimiter: ';' });
    await untilBytes(transfer, 100);
    const { dropped } = await transfer.stop();
    expect(await linesOf(ring)).toEqual(lines.slice(0, 100 - dropped));
  });

  it.skipIf(io.notLinux)('fails if a TCP destination had left before the last write', async () => {
    const ring = messages();
    const producer = ring.producer();
    const { port } = await tcp((socket) => {
      socket.destroy().on('close', () => {
        producer.writeSync(Buffer.from('last')); // The system takes it all the same.
        producer.close();
      });
    });
    const { done } = egress(ring, url('tcp', '127.0.0.1', port));
    await expect(done).rejects.toEqual(coded('IO', /its reader has gone/));
  });

  it('finishes with a TCP destination that has closed only its own direction', async () => {
    const ring = messages();
    const producer = ring.producer();
    let received;
    const { port } = await tcp((socket) => {
      received = once(socket, 'data');
      socket.end(() => {
        producer.writeSync(Buffer.from('last'));
        producer.close();
      });
    });
    const { done } = egress(ring, url('tcp', '127.0.0.1', port));
    expect(await done).toEqual({ bytes: 4, dropped: 0 });
    expect(String(await received)).toBe('last');
  });

  /** Sends `bytes` to a TCP server, from a ring that holds them all. */
  async function sendTo(bytes: number, serve: (socket: Socket) => unknown) {
    const ring = scoped(CircBuf.create({ size: 1 << 25 }));
    const producer = ring.producer();
    producer.writeSync(Buffer.alloc(bytes));
    producer.close();
    return egress(ring, url('tcp', '127.0.0.1', (await tcp(serve)).port));
  }

  it('stays connected until a TCP destination that answers has read everything', async () => {
    let received = 0;
    const { done } = await sendTo(100, async (socket) => {
      // If the connection is closed, the first answer resets it and the second finds that out.
      for (const answer of ['one', 'two']) await sleep(20).then(() => socket.write(answer));
      socket.on('data', (piece: Buffer) => (received += piece.length));
    });
    expect(await done).toEqual({ bytes: 100, dropped: 0 });
    expect(received).toBe(100);
  });

  it('is not held up by a TCP destination that reads only while its answers are read', async () => {
    const bytes = 30_000_000; // More than the buffers of both directions hold.
    const { done } = await sendTo(bytes, (socket) => socket.pipe(socket));
    expect(await done).toEqual({ bytes, dropped: 0 });
  });

  it.skipIf(io.notLinux)('fails if a TCP destination leaves with some of it unread', async () => {
    const { done } = await sendTo(100, (socket) => {
      socket.once('data', () => socket.resetAndDestroy());
    });
    await expect(done).rejects.toEqual(coded('IO', /its reader has gone/));
  });

  it('finishes with a TCP destination that has everything, and stays open in silence', async () => {
    let received = 0;
    const { done } = await sendTo(100, (socket) => {
      socket.allowHalfOpen = true;
      socket.on('data', (piece: Buffer) => (received += piece.length));
    });
    expect([await done, received]).toEqual([{ bytes: 100, dropped: 0 }, 100]);
  });

  it('stops while a TCP destination that has everything stays open', async () => {
    let ended = false;
    const transfer = await sendTo(100, (socket) => {
      const chatter = setInterval(() => socket.write('still here'), 5);
      socket.allowHalfOpen = true;
      socket.resume().on('end', () => (ended = true));
      socket.on('close', () => clearInterval(chatter));
    });
    await until(() => ended);
    expect(await transfer.stop()).toEqual({ bytes: 100, dropped: 0 });
  });

  it('goes on sending to a UDP receiver that is not there yet', async () => {
    const port = await deadPort(udp());
    const ring = messages();
    const producer = ring.producer({ encoding: 'utf8' });
    const transfer = egress(ring, url('udp', '127.0.0.1', port));
    for (let i = 0; i < 5; i++) producer.writeSync('early');
    await Promise.race([untilBytes(transfer, 25), transfer.done]);
    const { received } = await udp('127.0.0.1', port);
    producer.writeSync('heard');
    producer.close();
    expect(await transfer.done).toEqual({ bytes: 30, dropped: 0 });
    await until(() => received.length > 0);
    expect(received).toEqual(['heard']);
  });

  it.skipIf(!countsDrops)('delivers or counts every datagram of a flood', async () => {
    const [sent, datagram] = [3000, Buffer.alloc(50_000)]; // More than any buffer that it asks for.
    const ring = messages(1 << 20);
    const transfer = ingest('udp://127.0.0.1:0', ring);
    await (await udp()).send(transfer.address()!.port, ...Array(sent).fill(datagram));
    const consumer = ring.consumer();
    for (let i = 0; i < 50; i++) await consumer.read();
    const { dropped } = await transfer.stop();
    const delivered = 50 + (await collect(consumer)).length;
    expect(delivered + dropped).toBe(sent);
    expect(ring.stats().dropped).toBe(dropped);
  });

  it.skipIf(noMocks)('finds a host by name, and stops while it is looking', async () => {
    const { port } = await tcp((socket) => socket.end('hello'));
    const peer = startPeer(
      'process',
      async ({ ingest, MessageRing }, port) => {
        const from = (host) => ingest(`tcp://${host}:${port}`, MessageRing.create({ size: 64 }));
        const silent = from('silent.test');
        const missing = await from('missing.test').done.catch((error) => error.message);
        return [await from('instrument.test').done, missing, await silent.stop()];
      },
      port,
      mocked(),
    );
    expect(await peer.result).toEqual([
      { bytes: 5, dropped: 0 },
      expect.stringMatching(/cannot find the host of .*missing\.test/),
      { bytes: 0, dropped: 0 },
    ]);
  });
});

const noNamespace = isolated('true').status !== 0;
if (noNamespace) console.warn('Skipping multicast: cannot make a network namespace');

describe.skipIf(noNamespace)('in a network namespace', () => {
  const run = (setUp: string, source: string, ...args: string[]) => {
    const prologue = `const { egress, ingest, MessageRing } = require('circ-buf');
      const ring = () => MessageRing.create({ size: 256 });`;
    const { stdout, stderr } = isolated(
      `${setUp}; exec "$@"`,
      ...[process.execPath, '-e', prologue + source, ...args],
    );
    return stdout + stderr;
  };

  // IPv6 routes no multicast over loopback, so both ends of a cable are in the namespace.
  const CABLE = `ip link add near type veth peer name far; ip link set far up; ip link set near up
    ip address add 192.0.2.1/24 dev near; ip route add 224.0.0.0/4 dev near
    ip address add 2001:db8::1/64 dev near nodad
    ip -6 route add multicast ff15::/16 dev near table local`;

  it.for(['239.1.2.3', 'ff15::123'])('two sources both join the group %s', (group, { skip }) => {
    if (group.includes(':') && HOSTS.length === 1) skip('there is no IPv6');
    if (isolated('ip link add type veth').status !== 0) skip('there are no virtual cables');
    const source = `const members = [ring(), ring()];
      const transfers = members.map((member) => ingest(process.argv[1], member));
      const out = ring();
      out.producer({ encoding: 'utf8' }).writeSync('to all');
      transfers.push(egress(out, process.argv[1]));
      for (const member of members) console.log(member.consumer({ encoding: 'utf8' }).readSync());
      for (const transfer of transfers) transfer.stop();`;
    expect(run(CABLE, source, url('udp', group, 5000))).toBe('to all\nto all\n');
  });

  it('a group with no route is an error that says so', () => {
    const source = `try { ingest('udp://239.1.2.3:5000', ring()) } catch (e) { console.log(e.message) }`;
    expect(run('true', source)).toMatch(/no interface has a route to that group/);
  });

  it('a TCP source probes a silent peer within seconds', () => {
    const source = `const server = require('net').createServer().listen(5000, '127.0.0.1', () => {
        const transfer = ingest('tcp://127.0.0.1:5000', ring());
        server.on('connection', async () => {
          while (!transfer.address()) await new Promise(setImmediate);
          console.log(String(require('child_process').execFileSync('ss', ['-tno'])));
          process.exit();
        });
      });`;
    expect(run('true', source)).toMatch(/keepalive,\d(\.\d+)?(sec|ms)/);
  });
});
