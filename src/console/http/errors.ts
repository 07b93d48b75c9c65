import type { FastifyError, FastifyInstance } from 'fastify';
import { messageOf, RhhhError } from '../../hierarchy/errors.js';

/** A refusal with its own HTTP status. Any other `RhhhError` is a bad request. */
export class HttpError extends RhhhError {
  constructor(
    readonly statusCode: number,
    message: string,
  ) {
    super(message);
  }
}

/** Every failure is answered as `{"error": "the cause and the fix"}`. */
export function handleErrors(app: FastifyInstance, logError: (message: string) => void): void {
  app.setNotFoundHandler(() => {
    throw new HttpError(404, 'There is no such route. The page is at /, and a report at /api/v1/report.');
  });
  app.setErrorHandler((error: FastifyError, request, reply) => {
    const status = error.statusCode ?? (error instanceof RhhhError ? 400 : 500);
    if (status === 500) logError(`The console failed to answer ${request.url}: ${messageOf(error)}`);
    if (status === 503) reply.header('retry-after', 1);
    return reply
      .code(status)
      .send({ error: status === 500 ? 'The request failed. See the log.' : error.message });
  });
}
