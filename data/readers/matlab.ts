/** MATLAB's `.mat`: a clip a file, as UTD-MHAD has them, or many clips with their labels. */
import { readMatFile } from '../matlab/mat-file.js';
import { contentOf } from '../storage/listing.js';
import { readBundles } from './bundle.js';
import type { Reader } from './reader.js';

export const matlab: Reader = {
  extensions: ['.mat'],
  signature: /^MATLAB \d/,
  read: (files, job) => readBundles(files, job, 'mat', async (file) => readMatFile(await contentOf(file), file.path)),
};
