import { expect } from 'vitest';
import { GatewayError } from '../../src/errors/gateway-error.js';

/** The code of the GatewayError that `action` throws, if it does. Any other error fails the test. */
export function failureOf(action) {
  try {
    action();
    return undefined;
  } catch (error) {
    if (error instanceof GatewayError) return error.code;
    throw error;
  }
}

export const withDetail = (text) =>
  expect.objectContaining({ logDetail: expect.stringContaining(text) });
