/** The page's elements. Text from files, users and the server only ever becomes text. */

export function element<Kind extends HTMLElement>(id: string, kind: new () => Kind): Kind {
  const found = document.getElementById(id);
  if (!(found instanceof kind)) throw new TypeError(`expected a ${kind.name} with the id ${id}`);
  return found;
}

export const part = (id: string) => element(id, HTMLElement);
export const button = (id: string) => element(id, HTMLButtonElement);
export const field = (id: string) => element(id, HTMLInputElement);

/** Without a text, the element is hidden. The same text is not set again, which a screen reader would read again. */
export function say(id: string, text?: string): void {
  const target = part(id);
  target.hidden = text === undefined;
  if (target.textContent !== (text ?? '')) target.textContent = text ?? '';
}

export function make(tag: string, children: (string | Node)[] = [], style: Record<string, string> = {}): HTMLElement {
  const made = document.createElement(tag);
  made.append(...children);
  for (const [name, value] of Object.entries(style)) made.style.setProperty(name, value);
  return made;
}

export function pen(id: string): CanvasRenderingContext2D {
  const context = element(id, HTMLCanvasElement).getContext('2d');
  if (!context) throw new TypeError(`expected the canvas ${id} to be drawable`);
  return context;
}

/** Long enough for the browser to have taken the file. */
const DOWNLOAD_MS = 60_000;

export function download(name: string, text: string): void {
  const link = document.createElement('a');
  link.href = URL.createObjectURL(new Blob([text]));
  link.download = name;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), DOWNLOAD_MS);
}

/** Call it before `leaving` is hidden, disabled or removed: the browser would drop the focus to the top of the page. */
export function passFocus(leaving: Element, to: HTMLElement): void {
  if (leaving.contains(document.activeElement)) to.focus({ preventScroll: true });
}

/** The browser asks before the page is left or reloaded, while `unsaved` says so. */
export function guardUnsaved(unsaved: () => boolean): void {
  addEventListener('beforeunload', (event) => {
    if (unsaved()) event.preventDefault();
  });
}
