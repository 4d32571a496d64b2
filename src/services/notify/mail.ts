import { once } from 'node:events';
import { Socket } from 'node:net';
import { createTransport } from 'nodemailer';
import type { SmtpServer } from '../../config/history-values.js';
import type { Settings } from '../../config/keywords.js';
import { describeCause, systemCode } from '../../errors/gateway-error.js';
import { readTextFile } from '../../util/text-file.js';
import type { Message } from './messages.js';
import { NO_ANSWER, plainCause, SEND_TIMEOUT_MS, type SendFailure } from './sending.js';

const MAX_CA_FILE_SIZE = 4 * 1024 * 1024;
// A server that answers each command just in time must not outlast the claim on the message.
const WHOLE_MAIL_MS = 4 * SEND_TIMEOUT_MS;

/** Sends plain text. The server's certificate is verified before any login. */
export async function sendMail(
  to: string,
  { id, time, title, lines }: Message,
  { settings, signal }: { settings: Settings; signal: AbortSignal },
): Promise<SendFailure | undefined> {
  const { smtp_url, mail_from: from } = settings;
  if (!smtp_url || !from) return { cause: 'smtp_url is not set', isRejection: false };
  const { host, port, tls, login, caFile } = smtp_url;
  // Nodemailer cannot cancel a mail, so it gets a socket that can be closed from here.
  const socket = new Socket();
  const timeout = AbortSignal.timeout(WHOLE_MAIL_MS);
  try {
    const transport = createTransport({
      ...{ host, port, socket, secure: tls === 'implicit' },
      ...{ requireTLS: tls === 'starttls', ignoreTLS: tls === 'off' },
      ...(login && { auth: login }),
      ...(caFile !== undefined && {
        tls: { ca: readTextFile(caFile, { maxBytes: MAX_CA_FILE_SIZE }) },
      }),
      ...{ connectionTimeout: SEND_TIMEOUT_MS, greetingTimeout: SEND_TIMEOUT_MS },
      ...{ socketTimeout: SEND_TIMEOUT_MS, dnsTimeout: SEND_TIMEOUT_MS },
    });
    const sending = transport.sendMail({
      from,
      to: { name: '', address: to },
      subject: title,
      text: `${lines.join('\n')}\n`,
      date: new Date(time),
      messageId: `<${id}@${from.address.split('@')[1] ?? ''}>`,
      // RFC 3834: this keeps absence notes from answering.
      headers: { 'Auto-Submitted': 'auto-generated' },
    });
    await Promise.race([sending, rejectOnAbort(AbortSignal.any([signal, timeout]))]);
    return undefined;
  } catch (error) {
    socket.destroy();
    if (timeout.aborted) return { cause: NO_ANSWER, isRejection: false };
    const isRejection = systemCode(error) === 'EMESSAGE';
    return { cause: plainCause(withoutLogin(describeCause(error), login)), isRejection };
  }
}

async function rejectOnAbort(signal: AbortSignal): Promise<void> {
  if (!signal.aborted) await once(signal, 'abort');
  signal.throwIfAborted();
}

/** The server's reply is quoted, and might repeat what it was sent. */
function withoutLogin(text: string, login: SmtpServer['login']): string {
  const base64 = (plain: string) => Buffer.from(plain).toString('base64');
  const secrets = login?.pass
    ? [base64(`\0${login.user}\0${login.pass}`), base64(login.pass), login.pass]
    : [];
  return secrets.reduce((rest, secret) => rest.replaceAll(secret, '***'), text);
}
