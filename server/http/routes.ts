/** The service's routes. Their schemas check what comes in, and make the OpenAPI description. */
import { open } from 'node:fs/promises';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import type { ZodTypeProvider } from 'fastify-type-provider-zod';
import { z } from 'zod';
import { BINARY, errorSchema, jobSchema, keysSchema, ServiceError } from '../../protocol/api.js';
import { assessSecurity, CLIENT_DOCUMENT } from '../../protocol/files/client-file.js';
import { encodeDocument } from '../../protocol/files/document.js';
import { idSchema } from '../../protocol/files/ids.js';
import type { Service, Upload } from '../operations.js';
import { unlessMissing } from '../store.js';
import type { Identify } from './access.js';
import { measure } from './metrics.js';

const healthSchema = z.object({
  status: z.literal('ok'),
  model: idSchema,
  securityBits: z.number(),
  insecure: z.boolean(),
  queueLength: z.number(),
  workers: z.number(),
});

const jobParameters = z.object({ id: idSchema });
const refusals = { '4xx': errorSchema, '5xx': errorSchema };

/** The body is read from the socket as the service asks for it. A refusal must leave the socket open, to be sent. */
function uploadOf({ raw, headers }: FastifyRequest): Upload {
  async function* chunks() {
    try {
      yield* raw.iterator({ destroyOnReturn: false });
    } catch {
      throw new ServiceError('invalid', 'the upload was cut off');
    }
  }
  const declared = headers['content-length'];
  return { chunks: chunks(), length: declared === undefined ? undefined : Number(declared) };
}

export function addRoutes(instance: FastifyInstance, service: Service, identify: Identify): void {
  const app = instance.withTypeProvider<ZodTypeProvider>();
  const { spec } = service;
  const registry = measure(app, service);
  const clientFile = Buffer.from(encodeDocument(CLIENT_DOCUMENT, spec));
  const ownerOf = ({ headers, hostname }: FastifyRequest) =>
    identify({ authorization: headers.authorization, hostname });
  app.addHook('onRequest', async (request) => {
    if (request.routeOptions.schema?.security?.length !== 0) ownerOf(request);
  });

  app.get(
    '/health',
    { schema: { summary: 'Whether jobs can be accepted', security: [], response: { 200: healthSchema, ...refusals } } },
    async () => {
      const [queueLength, workers] = await service.ask((queue) => Promise.all([queue.length(), queue.workers()]));
      return { status: 'ok' as const, model: spec.model, ...assessSecurity(spec), queueLength, workers };
    },
  );
  app.get('/openapi.json', { schema: { summary: 'This description', security: [] } }, async () => app.swagger());
  app.get('/metrics', { schema: { summary: "Metrics, in Prometheus's text format" } }, async (_, reply) =>
    reply.type(registry.contentType).send(await registry.metrics()),
  );
  app.get('/v1/client.json', { schema: { summary: "The model's client.json" } }, async (_, reply) =>
    reply.type('application/json').send(clientFile),
  );

  app.post(
    '/v1/keys',
    { schema: { summary: 'Upload evaluation.keys', consumes: [BINARY], response: { 201: keysSchema, ...refusals } } },
    async (request, reply) => reply.code(201).send(await service.putKeys(ownerOf(request), uploadOf(request))),
  );
  app.get(
    '/v1/keys',
    { schema: { summary: 'List your keys', response: { 200: z.object({ keys: z.array(keysSchema) }), ...refusals } } },
    async (request) => ({ keys: await service.listKeys(ownerOf(request)) }),
  );
  app.delete(
    '/v1/keys/:key',
    {
      schema: {
        summary: 'Delete keys',
        params: z.object({ key: idSchema }),
        response: { 204: z.undefined(), ...refusals },
      },
    },
    async (request, reply) => {
      await service.deleteKeys(ownerOf(request), request.params.key);
      return reply.code(204).send();
    },
  );

  app.post(
    '/v1/jobs',
    { schema: { summary: 'Submit a request file', consumes: [BINARY], response: { 202: jobSchema, ...refusals } } },
    async (request, reply) => {
      const job = await service.submit(ownerOf(request), uploadOf(request));
      return reply.code(202).header('location', `/v1/jobs/${job.id}`).send(job);
    },
  );
  app.get(
    '/v1/jobs/:id',
    {
      schema: {
        summary: "A job's state and progress",
        params: jobParameters,
        response: { 200: jobSchema, ...refusals },
      },
    },
    (request) => service.status(ownerOf(request), request.params.id),
  );
  app.get(
    '/v1/jobs/:id/result',
    { schema: { summary: "A finished job's response file", params: jobParameters, produces: [BINARY] } },
    async (request, reply) => {
      const file = await open(await service.resultPath(ownerOf(request), request.params.id)).catch(unlessMissing);
      if (!file) throw new ServiceError('not_found', 'the job was deleted');
      const { size } = await file.stat();
      return reply.type(BINARY).header('content-length', size).send(file.createReadStream());
    },
  );
  app.delete(
    '/v1/jobs/:id',
    {
      schema: {
        summary: 'Cancel a job, or delete its result',
        params: jobParameters,
        response: { 204: z.undefined(), ...refusals },
      },
    },
    async (request, reply) => {
      await service.deleteJob(ownerOf(request), request.params.id);
      return reply.code(204).send();
    },
  );
}
