// What a source or destination names: a descriptor, a path, or a place on the network.
import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import type { NetAddress, TransferPlan } from '../addon/native';
import { integer, text } from '../check';
import { badValue, show, withCode, wrongType } from '../errors';

/**
 * A path, a `file:` URL, `udp://HOST:PORT`, `tcp://HOST:PORT`, or an open file descriptor, which
 * stays open and keeps its flags.
 */
export type Device = string | URL | number;

export const MAX_INT = 2 ** 31 - 1;

const NET_SCHEME = /^(udp|tcp):\/\//i;
// Taken for a path, a mistyped URL would be waited for, or created.
const NEARLY_A_URL = /^\s*[a-z][a-z\d]+:\/\/|^(udp|tcp)(:|\/\/)|^(localhost|\d+(\.\d+){3}):\d+$/i;
// Not by `new URL`, which refuses the zone that a link-local IPv6 address needs: [fe80::1%eth0].
const HOST_AND_PORT = /^(?:\[([\da-f]*:[\da-f:.]+(?:%[\w.-]+)?)\]|([\w.-]+))(?::(\d+))?\/?$/i;

/** By its shape, because jsdom has a URL class of its own. */
function hrefOf(value: unknown): string {
  const { href } = Object(value) as Partial<URL>;
  return typeof href === 'string' ? href : '';
}

function toNetAddress(name: string, url: string, reads: boolean): NetAddress {
  const protocol = url.toLowerCase().startsWith('udp') ? 'udp' : 'tcp';
  const [, ipv6, other, port] = HOST_AND_PORT.exec(url.replace(NET_SCHEME, '')) ?? [];
  const host = ipv6 ?? other;
  const rule = `${name} must be ${protocol}://HOST:PORT`;
  if (host === undefined) {
    throw badValue(`${rule}, with an IPv6 address in brackets; got ${show(url)}`);
  }
  if (port === undefined) throw badValue(`${rule}; got ${show(url)}, which has no port`);
  const least = reads && protocol === 'udp' ? 0 : 1; // Only binding can choose a port.
  return { protocol, host, port: integer(`the port of ${show(url)}`, Number(port), least, 65535) };
}

function notADevice(name: string, given: unknown): TypeError {
  const href = hrefOf(given);
  if (href !== '') return wrongType(name, 'a path or a file:, udp: or tcp: URL', href);
  const got =
    typeof (Object(given) as { fd?: unknown }).fd === 'number'
      ? 'an object that holds one, so pass its fd'
      : `${show(given)}. For the network, give udp://HOST:PORT or tcp://HOST:PORT`;
  return withCode(new TypeError(`${name} must be a path or a file descriptor; got ${got}`));
}

export function toLocation(given: Device, reads: boolean): Pick<TransferPlan, 'device' | 'net'> {
  const name = reads ? 'source' : 'destination';
  if (typeof given === 'number') {
    return { device: integer(name, given, 0, MAX_INT), net: undefined };
  }
  const href = hrefOf(given);
  const url = typeof given === 'string' ? given : href;
  if (NET_SCHEME.test(url)) return { device: url, net: toNetAddress(name, url, reads) };
  if (typeof given === 'string' && NEARLY_A_URL.test(given) && !existsSync(given)) {
    const forms = 'udp://HOST:PORT, tcp://HOST:PORT, a file: URL as a URL object, or a path';
    throw badValue(
      `${name} must be ${forms}; got ${show(given)}. If it is a path, start it with ./`,
    );
  }
  const path = href.startsWith('file:') ? fileURLToPath(href) : given;
  if (typeof path !== 'string' || path === '' || path.includes('\0')) throw notADevice(name, given);
  return { device: text(name, path), net: undefined };
}
