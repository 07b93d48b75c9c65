import { createHmac, timingSafeEqual } from 'node:crypto';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import { parseAddress, formatAddress } from '../../hierarchy/address.js';
import { UsageError } from '../../hierarchy/errors.js';
import { HttpError } from './errors.js';

declare module 'fastify' {
  interface FastifyContextConfig {
    /** A `public` route needs no token. Without one, a `sign-in` route is still served, with status 401. */
    access?: 'public' | 'sign-in';
  }
}

interface Exposure {
  readonly host: string;
  readonly token?: string;
}

const HEADERS = {
  'content-security-policy':
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'",
  'cross-origin-resource-policy': 'same-origin',
  'referrer-policy': 'no-referrer',
  'x-content-type-options': 'nosniff',
  'cache-control': 'no-store',
};

function isLoopback(host: string): boolean {
  const address = parseAddress(host);
  if (!address) return host.toLowerCase() === 'localhost';
  return address.family === 4 ? address.words[0] >>> 24 === 127 : formatAddress(address) === '::1';
}

/** The port may be any, so that an SSH tunnel works. */
function namesLoopback(hostHeader: string = ''): boolean {
  const match = /^(?:\[([^\]]+)\]|([^:]+))(?::\d+)?$/.exec(hostHeader);
  return match !== null && isLoopback(match[1] ?? match[2]);
}

export function checkExposure({ host, token }: Exposure): void {
  if (token !== undefined && !/^[!-~]+$/.test(token)) {
    throw new UsageError('The console token must fit an HTTP header: use ASCII letters, digits and signs.');
  }
  if (token === undefined && !isLoopback(host)) {
    throw new UsageError(
      `The console on ${host} would be open to other machines, so it needs a token. ` +
        'Set RHHH_CONSOLE_TOKEN or --console-token, or give --console a port alone.',
    );
  }
}

/** Digests have one length, so they compare in constant time, and a cookie need not hold the token itself. */
function digest(secret: string): Buffer {
  return createHmac('sha256', secret).update('rhhh console').digest();
}

function requireToken(app: FastifyInstance, token: string): void {
  const session = digest(token).toString('hex');
  // Browsers share cookies between ports, so consoles with other tokens need other names.
  const cookieName = `rhhh-${digest(session).toString('hex', 0, 4)}`;
  const cookiePattern = new RegExp(`(?:^|; *)${cookieName}=(\\w+)`);
  const isSignedIn = ({ headers: { authorization, cookie = '' } }: FastifyRequest): boolean => {
    const bearer = /^Bearer +(\S+)$/i.exec(authorization ?? '')?.[1];
    const [given, wanted] = bearer ? [bearer, token] : [cookiePattern.exec(cookie)?.[1] ?? '', session];
    return timingSafeEqual(digest(given), digest(wanted));
  };
  app.addHook('onRequest', async (request, reply) => {
    const { access } = request.routeOptions.config;
    if (access === 'public' || isSignedIn(request)) return;
    reply.code(401).header('www-authenticate', 'Bearer');
    if (access !== 'sign-in')
      throw new HttpError(401, 'The token is missing or wrong. Send it as "Authorization: Bearer TOKEN".');
  });
  app.post('/api/v1/session', (_, reply) =>
    reply
      .code(204)
      .header('set-cookie', `${cookieName}=${session}; Path=/; HttpOnly; SameSite=Strict`)
      .send(),
  );
}

/** Sets the safety headers, and refuses foreign hosts and missing tokens. */
export function guard(app: FastifyInstance, { host, token }: Exposure): void {
  const onLoopback = isLoopback(host);
  app.addHook('onRequest', async (request, reply) => {
    reply.headers(HEADERS);
    // A web page can point its own name at 127.0.0.1. Elsewhere our name is unknown, and the token guards instead.
    if (onLoopback && !namesLoopback(request.headers.host)) {
      throw new HttpError(403, 'The Host header must be localhost or a loopback address.');
    }
  });
  if (token !== undefined) requireToken(app, token);
}
