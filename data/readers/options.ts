/** What a user can say about files that do not say it themselves. */

export interface ReadOptions {
  /** A file of labels, which replace any that the clips carry. */
  labels?: string;
  /** "folder", "file" or the name of a table's column. By default the column, else the folder, else the file's name. */
  labelFrom?: string;
  /** A file that lists clips to leave out, a name a line. */
  ignore?: string;
  /** The values of one joint in a table without column names, such as "x,y,z,visibility". */
  columns?: string;
  /** What the numbers of a row without names are, such as "frame,21xyzc,15skip,label". */
  layout?: string;
  /** Whether a table's rows are the frames of clips, or stills that are a clip each. */
  rows?: 'frames' | 'stills';
  /** The code page of text files that are not Unicode, such as "windows-1251". */
  encoding?: string;
  /** The order of an array's axes, such as "NTVC". */
  axes?: string;
  /** The joints in a frame, for tables and arrays that do not show where one joint ends. */
  joints?: number;
  /** The most persons to keep in a clip. By default 2, and all that an array holds. */
  maxPersons?: number;
  /** Keep recordings whole: a label that changes goes into the timeline, and each tracked person is a clip. */
  whole?: boolean;
  /** With `whole`, keep tracked people as the persons of one clip. */
  together?: boolean;
}

export const DEFAULT_MAX_PERSONS = 2;
