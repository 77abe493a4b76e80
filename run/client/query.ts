/** A data set's clips through an open client. What a query that fails has finished is not asked for again. */
import type { RunResult } from '../../client/driver.js';
import { toPredictions } from '../../client/predictions.js';
import { range } from '../../common/arrays.js';
import type { Dataset } from '../../data/dataset.js';
import { checkFits, prepareClip } from '../../data/prepare/preprocess.js';
import { KeptAnswers } from './kept-answers.js';
import { reachServer, type ServerOptions } from './platform.js';
import type { Answers } from './requests.js';

export interface QueryOptions extends ServerOptions {
  dataset: Dataset;
  /** Indices of the clips. By default all. */
  clips?: readonly number[];
}

export interface Queried extends Answers {
  model: string;
  keys: string;
  /** Whether the server lacked the evaluation keys. */
  uploadedKeys: boolean;
  /** The clips whose jobs failed, if any did. The same query does only those. */
  unfinished?: number;
  /** The answers that were taken from such a query, if any were. */
  resumed?: number;
}

export async function query(options: QueryOptions): Promise<Queried> {
  const { dataset, clips = range(dataset.clips.length) } = options;
  const { spec, security, keys, openServer } = await reachServer(options);
  checkFits(dataset, spec.input);
  const ids = clips.map((clip) => dataset.clips[clip].id);
  const read = (at: number) => prepareClip(dataset.read(clips[at]), spec.input);
  const kept = await KeptAnswers.open({ keys, model: spec.model, source: dataset.source, ids, read }, options);
  const open = range(clips.length).filter((at) => !kept.outcomes[at]);
  const server = await openServer();
  const fresh: RunResult['outcomes'] = [];
  const outcomes = [...kept.outcomes];
  const { failure } = await server
    .run({ count: open.length, read: (at) => read(open[at]) }, {}, fresh)
    .finally(async () => {
      await server.close();
      for (const [at, place] of open.entries()) outcomes[place] = fresh[at];
      await kept.update(outcomes);
    });
  const unfinished = outcomes.filter((outcome) => !outcome).length;
  const resumed = clips.length - open.length;
  return {
    predictions: toPredictions(ids, outcomes, spec.classNames, failure),
    model: spec.model,
    keys,
    uploadedKeys: server.uploadedKeys,
    ...(unfinished > 0 && { unfinished }),
    ...(resumed > 0 && { resumed }),
    ...security,
  };
}
