'use strict';

/** The results as Markdown tables and as a chart. */
const round = (figure) => Number(figure.toPrecision(3)).toLocaleString('en-US');
const duration = (us) => (us < 1000 ? `${round(us)} µs` : `${round(us / 1000)} ms`);
const row = (cells) => `| ${cells.join(' | ')} |`;
const heading = (...cells) => `${row(cells)}\n${row(cells.map(() => '---'))}`;
const verdict = (isMet) => (isMet ? 'met' : '**missed**');

exports.RACE_HEADING = heading(
  'Work',
  'glovebox',
  'Against',
  'Times faster',
  'Target',
  'The floor allows',
  'Others',
);

exports.raceRow = ({ title, target, times }) => {
  const [[, ours], [peer, theirs], ...rest] = times;
  const floor = rest.find(([name]) => name === 'floor')?.[1];
  const others = rest.filter(([name]) => name !== 'floor');
  return row([
    title,
    duration(ours),
    `${peer} ${duration(theirs)}`,
    `**${round(theirs / ours)}**`,
    `${target}, ${verdict(theirs / ours >= target)}`,
    floor ? round(theirs / floor) : '',
    others.map(([name, time]) => `${name} ${duration(time)}`).join(', '),
  ]);
};

exports.LIMIT_HEADING = heading('Measure', 'Figure', 'Limit');

exports.limitRow = ({ title, limit, unit, value }) =>
  row([
    title,
    `**${value.toFixed(2)}** ${unit}`,
    limit ? `${limit}, ${verdict(value <= limit)}` : '',
  ]);

const COLOURS = { glovebox: '#1f6feb', floor: '#c9d1d9' };

/** One group of bars for each race, scaled to its slowest contender. */
exports.chart = (races) => {
  const marks = [];
  const text = (x, y, content, style = '') => `<text x="${x}" y="${y}" ${style}>${content}</text>`;
  let y = 24;
  marks.push(text(12, y, 'CPU time per load. Shorter is better; each group has its own scale.'));
  for (const { title, times } of races) {
    marks.push(text(12, (y += 32), title, 'font-weight="bold"'));
    const slowest = Math.max(...times.map(([, time]) => time));
    for (const [name, time] of times.toSorted((a, b) => a[1] - b[1])) {
      const width = Math.max(1, Math.round((440 * time) / slowest));
      const colour = COLOURS[name.split(' ')[0]] ?? '#768390';
      marks.push(
        text(150, (y += 19), name, 'text-anchor="end"'),
        `<rect x="160" y="${y - 12}" width="${width}" height="14" fill="${colour}"/>`,
        text(166 + width, y, duration(time)),
      );
    }
  }
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="680" height="${y + 18}" font-family="sans-serif" font-size="13">`,
    '<rect width="100%" height="100%" fill="white"/>',
    ...marks,
    '</svg>\n',
  ].join('\n');
};
