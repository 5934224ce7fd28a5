// Amounts and messages, in a few words.

const FILE_KINDS = ["photo", "animation", "document", "audio", "video", "voice", "video_note", "sticker"];
const OTHER_KINDS = ["venue", "location", "contact", "dice", "successful_payment", "refunded_payment"];

export const fileKindOf = (message) => FILE_KINDS.find((kind) => message[kind]);

export const spaced = (name) => name.replaceAll("_", " ").replace(/^./, (letter) => letter.toUpperCase());

export function summary(message) {
  const words = message.text ?? message.caption ?? message.invoice?.title ?? message.poll?.question;
  if (words === undefined) return spaced(fileKindOf(message) ?? OTHER_KINDS.find((kind) => message[kind]) ?? "notice");
  const spoilers = (message.entities ?? message.caption_entities ?? []).filter(({ type }) => type === "spoiler");
  return spoilers.reduce(
    (text, { offset, length }) => text.slice(0, offset) + "▒".repeat(length) + text.slice(offset + length),
    words,
  );
}

export function price({ currency, total_amount }) {
  if (currency === "XTR") return `★ ${total_amount}`;
  if (!/^[a-z]{3}$/i.test(currency)) return `${total_amount} ${currency}`;
  const format = new Intl.NumberFormat(undefined, { style: "currency", currency });
  return format.format(total_amount / 10 ** format.resolvedOptions().maximumFractionDigits);
}

export function size(bytes) {
  if (bytes < 1024) return `${bytes} B`;
  return bytes < 2 ** 20 ? `${(bytes / 1024).toFixed(1)} KB` : `${(bytes / 2 ** 20).toFixed(1)} MB`;
}

export function duration(ms) {
  const seconds = Math.max(0, Math.ceil(ms / 1000));
  const [days, hours, minutes] = [seconds / 86_400, (seconds / 3600) % 24, (seconds / 60) % 60].map(Math.floor);
  if (days > 0) return `${days} d ${hours} h`;
  if (hours > 0) return `${hours} h ${minutes} min`;
  return minutes > 0 ? `${minutes} min ${seconds % 60} s` : `${seconds} s`;
}

export const clock = (ms) => new Date(ms).toLocaleTimeString(undefined, { hour: "numeric", minute: "2-digit" });
