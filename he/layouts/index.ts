/** The layouts by name. */

import { channelLayout } from './channel/channel.js';
import { denseLayout } from './dense/dense.js';
import type { Layout } from './layout.js';
import type { LayoutName } from './names.js';
import { amaLayout } from './paper/ama.js';
import { fastHearLayout, rowMajorLayout } from './paper/row-major.js';

export const LAYOUTS: Record<LayoutName, Layout> = {
  channel: channelLayout,
  dense: denseLayout,
  ama: amaLayout,
  'row-major': rowMajorLayout,
  'fast-hear': fastHearLayout,
};
