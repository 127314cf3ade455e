import { readFile } from 'node:fs/promises';

const saved = JSON.parse(await readFile('settings.json', 'utf8'));

export const settings = { theme: 'light', plugins: [], ...saved };
