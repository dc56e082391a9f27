import { usageError } from "./errors.js";

function utf16Order(bytes: Buffer): "le" | "be" | undefined {
  if (bytes.length < 2) return undefined;
  if ((bytes[0] === 0xff && bytes[1] === 0xfe) || (bytes[0] !== 0 && bytes[1] === 0)) return "le";
  if ((bytes[0] === 0xfe && bytes[1] === 0xff) || (bytes[0] === 0 && bytes[1] !== 0)) return "be";
  return undefined;
}

function decode(bytes: Buffer, file: string): string {
  const order = utf16Order(bytes);
  if (order !== undefined) {
    const whole = Buffer.from(bytes.subarray(0, bytes.length - (bytes.length % 2)));
    const text = (order === "le" ? whole : whole.swap16()).toString("utf16le");
    if (whole.length === bytes.length) return text;
    throw usageError(`${file}: this UTF-16 file is cut short. Save it again, as UTF-8.`);
  }
  const text = bytes.toString("utf8");
  if (!text.includes("\uFFFD") || Buffer.from(text).equals(bytes)) return text;
  const line = text.slice(0, text.indexOf("\uFFFD")).split(/\r\n?|\n/).length;
  throw usageError(`${file}:${line}: not UTF-8 or UTF-16, and a code page cannot be guessed. Save it as UTF-8.`);
}

/** Decodes a user's text file: UTF-8 or UTF-16, with or without a byte-order mark, with any line ending. */
export function decodeText(bytes: Buffer, file: string): string {
  const text = decode(bytes, file);
  if (text.includes("\0")) throw usageError(`${file}: holds NUL bytes, so it is UTF-32 or not text. Save it as UTF-8.`);
  return text.replace(/^\uFEFF+/, "").replace(/\r+\n|\r/g, "\n");
}
