/**
 * Published figures, from the activation-pruning ablation of Ran et al., "CryptoGCN", NeurIPS 2022. Nothing here was
 * measured by this package.
 */

export const PUBLISHED_SETTING =
  'Another data set (NTU cross-view), machine (Threadripper PRO 3975WX, one thread) and security (80-bit when pruned).';

/** Latency is for one clip, in the AMA layout. The unpruned networks have the larger ring, and 128-bit security. */
export const PUBLISHED = [
  { network: '64-STGCN-3', pruned: 0, accuracy: 0.7425, seconds: 4273.89, securityBits: 128 },
  { network: '64-STGCN-3', pruned: 1, accuracy: 0.7312, seconds: 1863.95, securityBits: 80 },
  { network: '64-STGCN-3', pruned: 2, accuracy: 0.7021, seconds: 1856.36, securityBits: 80 },
  { network: '128-STGCN-3', pruned: 0, accuracy: 0.7531, seconds: 10580.41, securityBits: 128 },
  { network: '128-STGCN-3', pruned: 1, accuracy: 0.7378, seconds: 4850.93, securityBits: 80 },
  { network: '128-STGCN-3', pruned: 2, accuracy: 0.7136, seconds: 4831.93, securityBits: 80 },
];
