import { JetStreamApiError } from '@nats-io/jetstream';
import { AuthorizationError, PermissionViolationError } from '@nats-io/transport-node';
import { messageOf, RhhhError } from '../../hierarchy/errors.js';

/** The broker is out of reach for now. Any other error from it needs a person. */
export class BrokerAway extends RhhhError {
  override name = 'BrokerAway';
}

const WRONG_LAST_SEQUENCE = 10071;
const NOT_ENOUGH_STORAGE = 10047;

function causesOf(error: unknown): unknown[] {
  return error instanceof Error && error.cause ? [error, ...causesOf(error.cause)] : [error];
}

/** OpenSSL's full message has its own addresses and source lines. */
function reasonOf(error: unknown): string {
  const { library, reason } = error as { library?: unknown; reason?: unknown };
  return library && typeof reason === 'string' ? reason : messageOf(error).trim();
}

function adviceOn(error: unknown): string | undefined {
  if (error instanceof AuthorizationError) {
    return 'Give --nats-creds, a login in the URL, or NATS_USER and NATS_PASSWORD.';
  }
  if (error instanceof PermissionViolationError) return 'Allow this user the subjects in docs/fleet.md.';
  if (error instanceof JetStreamApiError) {
    if (error.code === WRONG_LAST_SEQUENCE) return 'Another process is running this node. Stop one of them.';
    return error.code === NOT_ENOUGH_STORAGE ? 'Give JetStream 1 GiB of file storage.' : undefined;
  }
  const { code = '' } = error as { code?: unknown };
  return /CERT|SIGNATURE|ERR_SSL/.test(String(code)) || /does not support 'tls'/.test(messageOf(error))
    ? "Check the server's TLS settings against --nats-ca, --nats-cert and --nats-key."
    : undefined;
}

/** Decodes an error of the client library, once. */
export function brokerError(error: unknown, label: string): RhhhError {
  if (error instanceof RhhhError) return error;
  for (const cause of causesOf(error)) {
    const advice = adviceOn(cause);
    if (advice) return new RhhhError(`NATS at ${label} cannot be used: ${reasonOf(cause)}. ${advice}`);
  }
  const hint = /jetstream is not enabled/i.test(messageOf(error))
    ? ' Start nats-server with --jetstream.'
    : '';
  return new BrokerAway(
    `NATS at ${label} is out of reach: ${messageOf(error) || 'the connection closed'}.${hint}`,
  );
}
