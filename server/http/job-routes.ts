/** The routes of jobs. With `?wait`, an answer is held back until the job ends, and so comes without polling. */
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import type { ZodTypeProvider } from 'fastify-type-provider-zod';
import { z } from 'zod';
import { BINARY, jobSchema, MAX_WAIT_SECONDS, serverTiming } from '../../protocol/api.js';
import { idSchema } from '../../protocol/files/ids.js';
import type { Patience } from '../endings.js';
import type { Service } from '../operations.js';
import type { Result } from '../results.js';
import { REFUSALS, uploadOf } from './bodies.js';

const params = z.object({ id: idSchema });

const querystring = z.object({
  wait: z.coerce
    .number()
    .min(0)
    .optional()
    .describe(`Seconds to wait for the job's end; ${MAX_WAIT_SECONDS} at most are waited`),
});

export function addJobRoutes(
  instance: FastifyInstance,
  service: Service,
  ownerOf: (request: FastifyRequest) => string,
): void {
  const app = instance.withTypeProvider<ZodTypeProvider>();
  app.post(
    '/v1/jobs',
    {
      schema: {
        summary: 'Submit a request file',
        description: 'With `wait`, a job that is done in time is answered by its response file, and is then deleted.',
        querystring,
        consumes: [BINARY],
        response: { 202: jobSchema, ...REFUSALS },
      },
    },
    async (request, reply) => {
      const [owner, upload, patience] = [ownerOf(request), uploadOf(request), patienceOf(request.query, reply)];
      const answer = await (patience ? service.submitAndWait(owner, upload, patience) : service.submit(owner, upload));
      if ('content' in answer) return sendResult(reply, answer);
      // Relative, so that it holds under a proxy's path prefix.
      return reply.code(202).header('location', `jobs/${answer.id}`).send(answer);
    },
  );
  app.get(
    '/v1/jobs/:id',
    {
      schema: { summary: "A job's state and progress", params, querystring, response: { 200: jobSchema, ...REFUSALS } },
    },
    (request, reply) => service.status(ownerOf(request), request.params.id, patienceOf(request.query, reply)),
  );
  app.get(
    '/v1/jobs/:id/result',
    { schema: { summary: "A finished job's response file", params, produces: [BINARY] } },
    async (request, reply) => sendResult(reply, await service.result(ownerOf(request), request.params.id)),
  );
  app.delete(
    '/v1/jobs/:id',
    {
      schema: { summary: 'Cancel a job, or delete its result', params, response: { 204: z.undefined(), ...REFUSALS } },
    },
    async (request, reply) => {
      await service.deleteJob(ownerOf(request), request.params.id);
      return reply.code(204).send();
    },
  );
}

function patienceOf({ wait }: z.infer<typeof querystring>, { raw }: FastifyReply): Patience | undefined {
  if (!wait) return undefined;
  const gone = new AbortController();
  raw.once('close', () => raw.writableEnded || gone.abort());
  return { seconds: Math.min(MAX_WAIT_SECONDS, wait), signal: gone.signal };
}

function sendResult(reply: FastifyReply, { content, bytes, evaluationSeconds }: Result): FastifyReply {
  if (evaluationSeconds !== undefined) reply.header('server-timing', serverTiming(evaluationSeconds));
  return reply.type(BINARY).header('content-length', bytes).send(content);
}
