const MIB = 1024 * 1024;

export const PIECE_BYTES = 2 * MIB;
/** Cassandra's default ceiling for one write. */
export const MAX_RECORD_BYTES = 16 * MIB;
/** A spreadsheet's width, which a file may fill with empty columns. */
export const MAX_FIELDS = 16_384;
/** Blank lines count too. */
export const MAX_LINES_ABOVE_HEADER = 50;

export const MAX_DECOMPRESSED_BYTES = 64 * 1024 * MIB;
/** Real data shrinks 5 to 50 times, and gzip can reach 1,000. */
export const MAX_COMPRESSION_RATIO = 500;
export const RATIO_APPLIES_FROM_BYTES = 64 * MIB;
