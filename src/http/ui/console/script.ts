import { markup } from '../../../views/markup.js';

/**
 * It adds copy buttons; over plain HTTP a page has no `navigator.clipboard`. And it drops the second
 * click of a double click, which would replace a page that shows a password only once.
 */
export const SCRIPT = markup`
let sentAt = -Infinity;
addEventListener('submit', (event) => {
  if (event.timeStamp - sentAt < 2000) event.preventDefault();
  else if (event.target.method === 'post') sentAt = event.timeStamp;
});
for (const text of document.querySelectorAll('.value, pre')) {
  const button = document.createElement('button');
  const row = document.createElement('div');
  button.type = 'button';
  button.className = 'secondary';
  button.textContent = 'Copy';
  button.ariaLive = 'polite';
  button.addEventListener('click', async () => {
    getSelection().selectAllChildren(text);
    const written = navigator.clipboard?.writeText(text.textContent).then(() => true, () => false);
    const isCopied = (await written) || document.execCommand('copy');
    button.textContent = isCopied ? 'Copied' : 'Selected';
    setTimeout(() => (button.textContent = 'Copy'), 2000);
  });
  row.className = 'copyable';
  text.replaceWith(row);
  row.append(text, button);
}`;
