/** The proxy that the environment names for a URL: HTTPS_PROXY or HTTP_PROXY, unless NO_PROXY leaves the host out. */
import { BlockList, isIP } from 'node:net';
import { InputError } from '../../common/errors.js';
import { isLoopback } from '../../protocol/api.js';

type Environment = Record<string, string | undefined>;

/** The name in small letters comes first, as with curl. */
function setting(environment: Environment, name: string): { variable: string; value: string } | undefined {
  return [name, name.toUpperCase()]
    .map((variable) => ({ variable, value: environment[variable]?.trim() ?? '' }))
    .find(({ value }) => value !== '');
}

export function proxyFor(target: URL, environment: Environment): { url: URL; variable: string } | undefined {
  const secure = target.protocol === 'https:';
  const found = setting(environment, secure ? 'https_proxy' : 'http_proxy');
  // `serve` listens on this machine by default, where a proxy elsewhere would not find it.
  if (!found || (!secure && isLoopback(target.hostname))) return undefined;
  const host = target.hostname.replace(/^\[|\]$/g, '');
  const port = target.port || (secure ? '443' : '80');
  const exceptions =
    setting(environment, 'no_proxy')
      ?.value.toLowerCase()
      .split(/[\s,]+/) ?? [];
  if (exceptions.some((entry) => covers(entry, host, port))) return undefined;
  const { variable, value } = found;
  const text = value.includes('://') ? value : `http://${value}`;
  // The value is not shown, as it may hold a password.
  if (!URL.canParse(text) || !/^https?:/i.test(text)) {
    throw new InputError(`${variable}: expected an HTTP proxy, such as http://proxy.example.org:3128`);
  }
  return { url: new URL(text), variable };
}

/** An entry is "*", a domain with all below it, an address, or a range such as 10.0.0.0/8. A port may follow a host. */
function covers(entry: string, host: string, port: string): boolean {
  if (entry === '*') return true;
  const [network, bits] = entry.split('/');
  if (bits !== undefined) {
    const version = isIP(network);
    if (version === 0 || version !== isIP(host) || !/^\d+$/.test(bits)) return false;
    const [family, most] = version === 4 ? (['ipv4', 32] as const) : (['ipv6', 128] as const);
    const range = new BlockList();
    range.addSubnet(network, Math.min(most, Number(bits)), family);
    return range.check(host, family);
  }
  if (entry === host) return true;
  const [, name, onlyPort = port] = /^\*?\.?\[?(.+?)\]?(?::(\d+))?$/.exec(entry) ?? [];
  return onlyPort === port && (host === name || (!isIP(host) && host.endsWith(`.${name}`)));
}
