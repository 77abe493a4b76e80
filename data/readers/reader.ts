/** What a format's file exports. `formats.ts` lists them all. */
import type { DataFile } from '../storage/listing.js';
import type { Collector, Description } from '../storage/scan.js';
import type { Decoder } from './decoder.js';
import type { ReadOptions } from './options.js';

export interface Job {
  collector: Collector;
  options: ReadOptions;
  decode: Decoder;
  /** Whether one file was given, and no folder or archive. */
  single: boolean;
  /** Every file that was found, including those that may hold labels. */
  all: readonly DataFile[];
  /** The name of the folder that was given, or of that in which the one file lies. */
  rootName: string;
}

export interface Reader {
  extensions: string[];
  /** What a file of this format starts with, as Latin-1. It decides for a file that is given alone, whatever its name. */
  signature?: RegExp;
  /** Files with another extension that their name marks as this format's. */
  named?(name: string): boolean;
  /** Where formats share an extension: whether this file, one of `files`, is in this one. */
  fits?(file: DataFile, files: readonly DataFile[]): Promise<boolean>;
  /** What `fits` looks for, for the message when no format's does. */
  expected?: string;
  /** Among `names`, by their lower case, the file that holds the labels of the file `name`. */
  companion?(name: string, names: ReadonlyMap<string, string>): string | undefined;
  read(files: DataFile[], job: Job): Promise<Description>;
}
