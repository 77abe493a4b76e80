// Loads the page's script, or tells a browser that is too old for it. So this file keeps to syntax that old ones read.
(() => {
  // Of all that the page needs, these came last to the browsers.
  const recent =
    typeof WebAssembly === 'object' &&
    typeof OffscreenCanvas === 'function' &&
    typeof AbortSignal === 'function' &&
    AbortSignal.any &&
    URL.canParse &&
    Array.prototype.toSorted;
  if (recent) {
    const script = document.createElement('script');
    script.type = 'module';
    script.src = 'page.js';
    document.head.appendChild(script);
    return;
  }
  document.getElementById('status').textContent = 'Not connected';
  document.getElementById('too-old').hidden = false;
  for (const button of document.querySelectorAll('button')) button.disabled = true;
})();
