/* global document, HTMLElement */
export function showBanner(parent, text) {
  if (!(parent instanceof HTMLElement)) throw new TypeError('The parent must be an element');
  parent.append(Object.assign(document.createElement('p'), { textContent: text }));
}
