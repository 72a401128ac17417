// What Durable Functions on Azure refuses, or silently alters, is refused here.

const ISO_DATE = /^\d{4}-\d\d-\d\dT\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d(:?\d\d)?)?$/;
const MAX_STATUS_CHARACTERS = 8192;

export function checkInstanceId(id: string): void {
  if (!/^[^@]/.test(id) || id.length > 100 || /[/\\#?\p{Cc}]/u.test(id)) {
    throw new Error(
      'An instance id has 1 to 100 characters, none of / \\ # ? or control characters, and no leading @.',
    );
  }
}

function checkFields(value: unknown, path: string): void {
  if (typeof value === 'string' && ISO_DATE.test(value)) {
    throw new Error(`${path} is an ISO date, which Azure rewrites. Pass epoch milliseconds.`);
  }
  if (typeof value !== 'object' || value === null) return;
  for (const [name, field] of Object.entries(value)) {
    if (name === 'Timestamp' && typeof field === 'string') {
      throw new Error(`${path}.Timestamp would arrive as a Date. Rename it.`);
    }
    checkFields(field, `${path}.${name}`);
  }
}

/** `input` has been through JSON. */
export function checkInput(functionName: string, input: unknown): void {
  if (input === undefined || input === null) return;
  if (typeof input !== 'object' || Array.isArray(input)) {
    throw new Error(`${functionName}: input must be an object; Azure alters other values.`);
  }
  checkFields(input, `${functionName}: input`);
}

export function checkCustomStatus(status: unknown): void {
  if (JSON.stringify(status ?? null).length > MAX_STATUS_CHARACTERS) {
    throw new Error('The custom status is over 16 KB of UTF-16.');
  }
}
