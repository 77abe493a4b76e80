/** The layouts by name. */
import { amaLayout } from './ama.js';
import { channelLayout } from './channel.js';
import type { Layout } from './layout.js';
import type { LayoutName } from './names.js';
import { fastHearLayout, rowMajorLayout } from './row-major.js';

export const LAYOUTS: Record<LayoutName, Layout> = {
  channel: channelLayout,
  ama: amaLayout,
  'row-major': rowMajorLayout,
  'fast-hear': fastHearLayout,
};
