import type { MessageEntity } from "@grammyjs/types";

/** An entity without its range. */
export type Style = { type: MessageEntity["type"]; url?: string; language?: string };

/** Telegram removes these, and so could join what is apart here into a mention. */
const REMOVED = /[\r\u2028-\u202e]|\u030a|\u0333|\u033f/g;

/** Formatted text that is being written from left to right. */
export class Page {
  text = "";
  readonly entities: MessageEntity[] = [];
  /** Line breaks that are written only if something follows them. */
  #gap = 0;
  readonly #open = new Map<string, { depth: number; style: Style; entity?: MessageEntity }>();

  write(given: string): void {
    const text = given.replace(/[\u2028\u2029]/g, "\n").replace(REMOVED, "");
    if (!text) return;
    if (this.text) this.text += "\n".repeat(this.#gap);
    this.#gap = 0;
    for (const open of this.#open.values()) {
      if (!open.entity) {
        open.entity = { ...open.style, offset: this.text.length, length: 0 } as MessageEntity;
        this.entities.push(open.entity);
      }
      open.entity.length = this.text.length + text.length - open.entity.offset;
    }
    this.text += text;
  }

  /** What comes next begins on a new line, or with 2 after an empty one. */
  gap(lineBreaks: number): void {
    this.#gap = Math.max(this.#gap, lineBreaks);
  }

  /** A style inside itself adds nothing, and Telegram has no quote within a quote. */
  open(style: Style): void {
    const outer = this.#open.get(style.type);
    if (outer) outer.depth++;
    else this.#open.set(style.type, { depth: 1, style });
  }

  close(type: Style["type"]): void {
    const open = this.#open.get(type);
    if (open && --open.depth === 0) this.#open.delete(type);
  }

  isIn(type: Style["type"]): boolean {
    return this.#open.has(type);
  }

  styled(style: Style, write: () => void): void {
    this.open(style);
    write();
    this.close(style.type);
  }
}
