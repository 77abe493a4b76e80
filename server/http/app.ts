/** Fastify, set up for streamed uploads and for errors of one shape. */
import type { IncomingMessage } from 'node:http';
import swagger from '@fastify/swagger';
import { type FastifyError, type FastifyInstance, type FastifyReply, type FastifyRequest, fastify } from 'fastify';
import { jsonSchemaTransform, serializerCompiler, validatorCompiler } from 'fastify-type-provider-zod';
import { z } from 'zod';
import { packageVersion } from '../../common/package.js';
import type { Observer } from '../../common/progress.js';
import { BINARY, ServiceError, STATUS_OF } from '../../protocol/api.js';
import { ContentError } from '../../protocol/files/container.js';
import { sparingly } from '../notices.js';
import type { Service } from '../operations.js';
import { isFull } from '../small-files.js';
import type { Identify } from './access.js';
import { addNginxTrap } from './nginx-trap.js';
import { guardOrigins } from './origins.js';
import { addPage } from './page.js';
import { addRoutes } from './routes.js';

const SILENT_SOCKET_MS = 60_000;
const LINGER_MS = 5000;

const fileSchema = z.string().meta({ format: 'binary' });

export interface AppOptions extends Observer {
  identify: Identify;
  hasTokens: boolean;
  origins: readonly string[];
  sample: string | undefined;
}

export async function buildApp(service: Service, options: AppOptions): Promise<FastifyInstance> {
  const complain = sparingly(options);
  const refuse = (error: FastifyError, request: FastifyRequest, reply: FastifyReply) => {
    const { code, message, retryAfterSeconds } = asRefusal(error);
    if (code === 'internal' || code === 'store_full')
      complain(`${request.method} ${request.routeOptions.url} failed: ${error.message}`);
    if (code === 'unauthorized') reply.header('www-authenticate', 'Bearer');
    if (retryAfterSeconds !== undefined) reply.header('retry-after', retryAfterSeconds);
    discardRest(request.raw);
    reply.code(STATUS_OF[code]).type('application/json').send({ error: { code, message } });
  };
  const app = fastify({ connectionTimeout: SILENT_SOCKET_MS, forceCloseConnections: true, frameworkErrors: refuse });
  app.setValidatorCompiler(validatorCompiler);
  app.setSerializerCompiler(serializerCompiler);
  app.setErrorHandler(refuse);
  app.setNotFoundHandler(({ method }) => {
    throw new ServiceError('not_found', `no such route for ${method}; /openapi.json lists them`);
  });
  // A body says what it is in its first bytes, so its declared type is ignored and it is left for the route to read.
  app.removeAllContentTypeParsers();
  app.addContentTypeParser('*', (_request, _body, done) => done(null));

  await app.register(swagger, {
    openapi: {
      info: { title: 'cryptogcn', description: 'Classifies encrypted skeleton sequences', version: packageVersion },
      components: { securitySchemes: { bearer: { type: 'http', scheme: 'bearer' } } },
      security: [{ bearer: [] }],
    },
    // Files are described here and not in their routes, where a schema would have them read into memory.
    transform: ({ schema, ...route }) => {
      const body = schema.consumes?.includes(BINARY) && { body: fileSchema };
      const response = schema.produces?.includes(BINARY) && { response: { 200: fileSchema } };
      return jsonSchemaTransform({ ...route, schema: { ...schema, ...body, ...response } });
    },
  });
  guardOrigins(app, options.origins);
  if (!options.hasTokens) addNginxTrap(app, complain);
  addRoutes(app, service, options.identify, options.sample);
  addPage(app);
  return app;
}

function asRefusal(error: FastifyError | Error): ServiceError {
  if (error instanceof ServiceError) return error;
  if (error instanceof ContentError) return new ServiceError(error.fault, error.message);
  if (isFull(error)) return new ServiceError('store_full', "the server's disk is full");
  const byClient = 'statusCode' in error && error.statusCode !== undefined && error.statusCode < 500;
  return byClient
    ? new ServiceError('invalid', error.message)
    : new ServiceError('internal', 'the server failed; its log says why');
}

/** A socket that is closed on a sender loses the answer with it. So the rest of a body is dropped, for a while. */
function discardRest(request: IncomingMessage): void {
  request.removeAllListeners('readable').resume();
  if (request.complete) return;
  const timer = setTimeout(() => request.complete || request.socket.destroy(), LINGER_MS).unref();
  request.once('close', () => clearTimeout(timer));
}
