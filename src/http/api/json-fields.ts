import type { GatewayError } from '../../errors/gateway-error.js';
import { invalid } from './api-error.js';

/** An object in a request's body. A key that is null counts as absent, as Go's clients mean it. */
export class JsonFields {
  private readonly values: Readonly<Record<string, unknown>>;

  constructor(
    value: unknown,
    /** What errors call the object. */
    public subject: string,
  ) {
    if (typeof value !== 'object' || value === null || Array.isArray(value))
      throw this.refuse('It must be a JSON object.');
    this.values = value as Record<string, unknown>;
  }

  any(key: string): unknown {
    return this.values[key] ?? undefined;
  }

  string(key: string): string | undefined {
    const value = this.any(key);
    if (value === undefined || typeof value === 'string') return value;
    throw this.refuse(`Key '${key}' must be a string.`);
  }

  flag(key: string): boolean | undefined {
    const value = this.any(key);
    if (value === undefined || typeof value === 'boolean') return value;
    throw this.refuse(`Key '${key}' must be true or false.`);
  }

  list(key: string): readonly unknown[] | undefined {
    const value = this.any(key);
    if (value === undefined || Array.isArray(value)) return value;
    throw this.refuse(`Key '${key}' must be an array.`);
  }

  missing(key: string): never {
    throw this.refuse(`Key '${key}' not present.`);
  }

  refuse(message: string): GatewayError {
    return invalid(`${this.subject}: ${message}`);
  }
}
