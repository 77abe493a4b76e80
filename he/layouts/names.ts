/** Apart from the layouts themselves, so that the command line can list them without loading them. */
export const LAYOUT_NAMES = ['channel', 'dense', 'ama', 'row-major', 'fast-hear'] as const;

export type LayoutName = (typeof LAYOUT_NAMES)[number];
