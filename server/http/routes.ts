/** The service's routes. Their schemas check what comes in, and make the OpenAPI description. */
import { basename } from 'node:path';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import type { ZodTypeProvider } from 'fastify-type-provider-zod';
import { z } from 'zod';
import { BINARY, keysSchema, ServiceError } from '../../protocol/api.js';
import { assessSecurity, CLIENT_DOCUMENT } from '../../protocol/files/client-file.js';
import { encodeDocument } from '../../protocol/files/document.js';
import { idSchema } from '../../protocol/files/ids.js';
import type { Service } from '../operations.js';
import type { Identify } from './access.js';
import { REFUSALS, uploadOf } from './bodies.js';
import { addJobRoutes } from './job-routes.js';
import { measure } from './metrics.js';
import { sendFile } from './page.js';

const healthSchema = z.object({
  status: z.literal('ok'),
  model: idSchema,
  securityBits: z.number(),
  insecure: z.boolean(),
  queueLength: z.number(),
  workers: z.number(),
});

export function addRoutes(instance: FastifyInstance, service: Service, identify: Identify, sample?: string): void {
  const app = instance.withTypeProvider<ZodTypeProvider>();
  const { spec } = service;
  const registry = measure(app, service);
  const clientFile = Buffer.from(encodeDocument(CLIENT_DOCUMENT, spec));
  const ownerOf = ({ headers, hostname, raw }: FastifyRequest) =>
    identify({ headers, hostname, httpVersion: raw.httpVersion });
  app.addHook('onRequest', async (request) => {
    if (request.routeOptions.schema?.security?.length !== 0) ownerOf(request);
  });

  app.get(
    '/health',
    { schema: { summary: 'Whether jobs can be accepted', security: [], response: { 200: healthSchema, ...REFUSALS } } },
    async () => ({ status: 'ok' as const, model: spec.model, ...assessSecurity(spec), ...(await service.health()) }),
  );
  app.get('/openapi.json', { schema: { summary: 'This description', security: [] } }, async () => app.swagger());
  app.get('/metrics', { schema: { summary: "Metrics, in Prometheus's text format" } }, async (_, reply) =>
    reply.type(registry.contentType).send(await registry.metrics()),
  );
  app.get('/v1/client.json', { schema: { summary: "The model's client.json" } }, async (_, reply) =>
    reply.type('application/json').send(clientFile),
  );
  app.get('/v1/sample', { schema: { summary: 'A recording to try', produces: [BINARY] } }, (request, reply) => {
    if (sample === undefined) throw new ServiceError('not_found', 'this server offers no sample');
    reply.header('content-disposition', `attachment; filename*=UTF-8''${encodeURIComponent(basename(sample))}`);
    return sendFile(sample, request, reply);
  });

  app.post(
    '/v1/keys',
    { schema: { summary: 'Upload evaluation.keys', consumes: [BINARY], response: { 201: keysSchema, ...REFUSALS } } },
    async (request, reply) => reply.code(201).send(await service.putKeys(ownerOf(request), uploadOf(request))),
  );
  app.get(
    '/v1/keys',
    { schema: { summary: 'List your keys', response: { 200: z.object({ keys: z.array(keysSchema) }), ...REFUSALS } } },
    async (request) => ({ keys: await service.listKeys(ownerOf(request)) }),
  );
  app.delete(
    '/v1/keys/:key',
    {
      schema: {
        summary: 'Delete keys',
        params: z.object({ key: idSchema }),
        response: { 204: z.undefined(), ...REFUSALS },
      },
    },
    async (request, reply) => {
      service.deleteKeys(ownerOf(request), request.params.key);
      return reply.code(204).send();
    },
  );

  addJobRoutes(app, service, ownerOf);
}
