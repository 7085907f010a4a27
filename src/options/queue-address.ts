/** The address of a Redis server, whose password must never be shown. */
import { CwtfaError } from '../errors.js';

export interface Address {
  readonly host: string;
  readonly port: number;
  readonly db: number;
  readonly username: string;
  readonly password: string;
  readonly tls: boolean;
  /** Without the user and the password. */
  readonly shown: string;
}

const DEFAULT_PORT = 6379;

function read(text: string): Address | undefined {
  const { protocol, hostname, host, port, pathname, search, hash, username, password } = new URL(text);
  const wellFormed =
    /^rediss?:$/.test(protocol) && hostname !== '' && /^(\/\d*)?$/.test(pathname + search + hash);
  if (!wellFormed) return undefined;
  return {
    host: hostname.replace(/^\[|\]$/g, ''),
    port: port === '' ? DEFAULT_PORT : Number(port),
    db: Number(pathname.slice(1)),
    username: decodeURIComponent(username),
    password: decodeURIComponent(password),
    tls: protocol === 'rediss:',
    shown: `${protocol}//${host}${pathname}`,
  };
}

export function parseAddress(text: unknown): Address {
  let address: Address | undefined;
  try {
    address = typeof text === 'string' ? read(text) : undefined;
  } catch {
    // The parser's own error would repeat the password.
  }
  if (address) return address;
  throw new CwtfaError(
    'invalid-option',
    'queue must be an address such as redis://host:6379, or rediss://user:password@host:6379/0 with TLS. In a password, write @ : / ? # % as %40 %3A %2F %3F %23 %25.',
  );
}
