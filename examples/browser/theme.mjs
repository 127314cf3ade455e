/* global window, document */
import { load, save } from './preferences.mjs';

// Like much browser code, this goes to work as soon as it is loaded.
const prefersDark = window.matchMedia('(prefers-color-scheme: dark)').matches;

export let theme;

function apply(name) {
  theme = document.documentElement.dataset.theme = name;
}

export function toggle() {
  apply(theme === 'dark' ? 'light' : 'dark');
  save('theme', theme);
}

apply(load('theme') ?? (prefersDark ? 'dark' : 'light'));

window.addEventListener('storage', ({ key, newValue }) => {
  if (key === 'theme') apply(newValue);
});
