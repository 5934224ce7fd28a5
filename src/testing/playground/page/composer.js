// The input field: writing, replying, editing and attaching.
import { scrollToNewest } from "./chat.js";
import { byId } from "./dom.js";
import { toast } from "./notices.js";
import { makeSuggestions } from "./suggestions.js";
import { summary } from "./words.js";

const MOST_BYTES = 10 * 2 ** 20;

function encode(file) {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve({ name: file.name, base64: reader.result.replace(/^.*,|^data:$/, "") });
    reader.onerror = () => reject(reader.error);
    reader.readAsDataURL(file);
  });
}

export function makeComposer({ current, act }) {
  const [input, picker, form] = ["text", "files", "composer"].map(byId);
  const suggestions = makeSuggestions({ current, act, onPick: submit });
  /** What the text will become, when it is not a plain new message. */
  let purpose;

  function aim(next, label = "") {
    purpose = next;
    byId("context").hidden = !next;
    byId("context-text").textContent = label;
    input.focus();
  }

  function cancel() {
    if (purpose?.type === "edit") input.value = "";
    aim(undefined);
  }

  async function submit(action) {
    const draft = input.value;
    input.value = "";
    aim(undefined);
    suggestions.reset();
    scrollToNewest();
    const wasSent = await act(action);
    if (!wasSent) input.value ||= draft;
  }

  async function attach(files) {
    if (files.reduce((total, { size }) => total + size, 0) > MOST_BYTES) {
      return toast("The playground takes up to 10 MB at a time. Choose smaller files.");
    }
    const encoded = await Promise.all(files.map(encode)).catch(({ message }) => toast(message));
    if (encoded?.length) submit({ type: "attach", files: encoded, caption: input.value });
  }

  form.addEventListener("submit", (event) => {
    event.preventDefault();
    if (input.value.trim()) submit({ type: "send", ...purpose, text: input.value });
  });
  input.addEventListener("keydown", (event) => {
    if (event.key === "Escape") cancel();
    if (event.key !== "Enter" || event.shiftKey || event.isComposing) return;
    event.preventDefault();
    form.requestSubmit();
  });
  picker.addEventListener("change", () => {
    attach([...picker.files]);
    picker.value = "";
  });
  byId("attach").addEventListener("click", () => picker.click());
  byId("context-cancel").addEventListener("click", cancel);

  return {
    draw: suggestions.draw,
    leave() {
      if (purpose) cancel();
      suggestions.reset();
    },
    reply: (message) => aim({ replyTo: message.message_id }, `Reply to: ${summary(message)}`),
    edit(message) {
      input.value = message.text ?? message.caption ?? "";
      aim({ type: "edit", message: message.message_id }, `Edit: ${summary(message)}`);
    },
    inline(query) {
      input.value = `@${current().bot.username} ${query}`;
      aim(undefined);
      suggestions.onInput();
    },
  };
}
