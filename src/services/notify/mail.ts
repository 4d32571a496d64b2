import { createTransport } from 'nodemailer';
import type { SmtpServer } from '../../config/history-values.js';
import type { Settings } from '../../config/keywords.js';
import { describeCause, systemCode } from '../../errors/gateway-error.js';
import { readTextFile } from '../../util/text-file.js';
import type { Message } from './messages.js';
import { SEND_TIMEOUT_MS, type SendFailure } from './sending.js';

const MAX_CA_FILE_SIZE = 4 * 1024 * 1024;
const MAX_CAUSE_LENGTH = 200;

/** Sends plain text. The server's certificate is verified before any login. */
export async function sendMail(
  { smtp_url, mail_from: from }: Settings,
  to: string,
  { id, time, title, lines }: Message,
): Promise<SendFailure | undefined> {
  if (!smtp_url || !from) return { cause: 'smtp_url is not set', isRejection: false };
  const { host, port, tls, login, caFile } = smtp_url;
  try {
    const transport = createTransport({
      ...{
        host,
        port,
        secure: tls === 'implicit',
        requireTLS: tls === 'starttls',
        ignoreTLS: tls === 'off',
      },
      ...(login && { auth: login }),
      ...(caFile !== undefined && {
        tls: { ca: readTextFile(caFile, { maxBytes: MAX_CA_FILE_SIZE }) },
      }),
      ...{ connectionTimeout: SEND_TIMEOUT_MS, greetingTimeout: SEND_TIMEOUT_MS },
      ...{ socketTimeout: SEND_TIMEOUT_MS, dnsTimeout: SEND_TIMEOUT_MS },
    });
    await transport.sendMail({
      from,
      to: { name: '', address: to },
      subject: title,
      text: `${lines.join('\n')}\n`,
      date: new Date(time),
      messageId: `<${id}@${from.address.split('@')[1] ?? ''}>`,
      // RFC 3834: this keeps absence notes from answering.
      headers: { 'Auto-Submitted': 'auto-generated' },
    });
    return undefined;
  } catch (error) {
    const isRejection = systemCode(error) === 'EMESSAGE';
    return { cause: withoutLogin(describeCause(error), login), isRejection };
  }
}

/** The server's reply is quoted, and might repeat what it was sent. */
function withoutLogin(text: string, login: SmtpServer['login']): string {
  const base64 = (plain: string) => Buffer.from(plain).toString('base64');
  const secrets = login?.pass
    ? [base64(`\0${login.user}\0${login.pass}`), base64(login.pass), login.pass]
    : [];
  const hidden = secrets.reduce((rest, secret) => rest.replaceAll(secret, '***'), text);
  return hidden
    .replace(/\p{Cc}+/gu, ' ')
    .slice(0, MAX_CAUSE_LENGTH)
    .replace(/[. ]+$/, '');
}
