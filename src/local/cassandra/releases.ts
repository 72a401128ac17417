/** The releases of Apache Cassandra that can be started, and the JDKs that each runs on, best first. */
export const RELEASES = {
  '3.11': { version: '3.11.19', jdks: [8] },
  '4.0': { version: '4.0.18', jdks: [11, 8] },
  '4.1': { version: '4.1.10', jdks: [11, 8] },
  '5.0': { version: '5.0.9', jdks: [17, 11] },
} as const;

export type Series = keyof typeof RELEASES;

export const DEFAULT_SERIES: Series = '5.0';
