/** Keeps the screen on while a source plays: a machine that goes to sleep watches nobody. */

/** A browser takes the lock back whenever the page is hidden. One that gives none, as on plain http, is left alone. */
export function stayAwake(signal: AbortSignal): void {
  const lock = async () => {
    if (document.hidden) return;
    const held = await navigator.wakeLock?.request('screen').catch(() => undefined);
    if (signal.aborted) void held?.release();
    else signal.addEventListener('abort', () => void held?.release());
  };
  document.addEventListener('visibilitychange', lock, { signal });
  void lock();
}
