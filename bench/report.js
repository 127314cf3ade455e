'use strict';

/** The results as Markdown tables. */
const round = (figure) =>
  Number(figure.toPrecision(3)).toLocaleString('en-US', { maximumFractionDigits: 4 });
const duration = (us) => (us < 1000 ? `${round(us)} µs` : `${round(us / 1000)} ms`);
const line = (cells) => `| ${cells.join(' | ')} |`;

exports.heading = (title) => {
  const cells = [title, 'glovebox', 'Against', 'Ratio', 'Others'];
  return `\n${line(cells)}\n${line(cells.map(() => '---'))}`;
};

exports.row = ({ title, jobs }, figures) => {
  const [ours, theirs, ...others] = jobs.map(({ contender, label = contender, measure }, index) => {
    const figure = figures[index];
    return `${label}: ${measure === 'heap' ? `${(figure / 1024).toFixed(2)} KB` : duration(figure)}`;
  });
  const ratio = figures[0] / figures[1];
  const verdict = ratio < 1 ? `${round(1 / ratio)} times faster` : `${round(ratio)} times as long`;
  return line([
    title,
    ours,
    theirs,
    jobs[0].measure === 'heap' ? '' : `**${verdict}**`,
    others.join(', '),
  ]);
};
