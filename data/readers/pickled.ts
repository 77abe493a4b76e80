/** Pickled arrays or lists, with their labels. */
import { loadPickle } from './annotations.js';
import { readBundles } from './bundle.js';
import type { Reader } from './reader.js';

export const pickled: Reader = {
  extensions: ['.pkl', '.pickle', '.p'],
  read: (files, job) => readBundles(files, job, 'pickle', loadPickle),
};
