import { hash } from 'node:crypto';
import type { Markup } from './markup.js';
import { STYLESHEET } from './stylesheet.js';

/** Allows one stylesheet, perhaps one script, the inline icon, and forms that stay on this site. */
export function policyFor({ styles, script }: { styles: Markup; script?: Markup }): string {
  const source = (text: Markup) => `'sha256-${hash('sha256', text.toString(), 'base64')}'`;
  return [
    "default-src 'none'",
    `style-src ${source(styles)}`,
    ...(script ? [`script-src ${source(script)}`] : []),
    'img-src data:',
    "base-uri 'none'",
    "form-action 'self'",
    "frame-ancestors 'none'",
  ].join('; ');
}

export const CONTENT_SECURITY_POLICY = policyFor({ styles: STYLESHEET });
