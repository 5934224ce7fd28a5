// The input field: writing, replying, editing and attaching.
import { scrollToNewest } from "./chat.js";
import { byId, setText } from "./dom.js";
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

/**
 * What one person has unsent in one chat: the `text`; the message that it will `replyTo`; and an `aside`, which is an
 * edit or an inline query that has the field for a while, with a `text` of its own.
 */
const blank = () => ({ text: "" });

export function makeComposer({ current, act }) {
  const [input, picker, form] = ["text", "files", "composer"].map(byId);
  const suggestions = makeSuggestions({ current, act, onPick: sendNew, isEditing: () => !!unsent.aside?.edited });
  const bySeat = new Map();
  let unsent = blank();

  const field = () => unsent.aside ?? unsent;
  /** A `force_reply` opens the reply bar by itself. */
  function prompt() {
    const asking = current().seat.prompt;
    return asking?.message_id === unsent.dismissed ? undefined : asking;
  }

  function drawField() {
    const [edited, parent] = [unsent.aside?.edited, unsent.replyTo ?? prompt()];
    if (input.value !== field().text) input.value = field().text;
    byId("context").hidden = !edited && !parent;
    setText(byId("context-text"), edited ? `Edit: ${summary(edited)}` : parent ? `Reply to: ${summary(parent)}` : "");
  }

  function draw() {
    const { conversation, seat } = current();
    const [key, before] = [`${conversation} ${seat.name}`, unsent];
    // What is typed before the first view comes is kept.
    unsent = bySeat.get(key) ?? (bySeat.size === 0 ? unsent : blank());
    bySeat.set(key, unsent);
    drawField();
    if (unsent === before) suggestions.draw();
    else suggestions.refresh();
  }

  function change(changes) {
    Object.assign(unsent, changes);
    drawField();
    suggestions.refresh();
    input.focus();
  }

  function cancel() {
    if (unsent.aside) change({ aside: undefined });
    else
      change(
        unsent.replyTo ? { replyTo: undefined } : { dismissed: current().seat.prompt?.message_id ?? unsent.dismissed },
      );
  }

  /** `used` clears what goes into the action. If that is refused it comes back, unless there is something new. */
  async function submit(action, used) {
    const [owner, before] = [unsent, { ...unsent }];
    change(used);
    scrollToNewest();
    if (await act(action)) return;
    for (const name of Object.keys(used)) owner[name] ||= before[name];
    drawField();
  }

  function sendNew(action, usesField) {
    const replyTo = unsent.replyTo?.message_id ?? (current().seat.prompt && !prompt() ? null : undefined);
    const cleared = unsent.aside ? { aside: undefined } : { text: "" };
    submit({ ...action, replyTo }, { replyTo: undefined, ...(usesField && cleared) });
  }

  async function attach(files) {
    if (files.reduce((total, { size }) => total + size, 0) > MOST_BYTES) {
      return toast("The playground takes up to 10 MB at a time. Choose smaller files.");
    }
    const owner = unsent;
    const encoded = await Promise.all(files.map(encode)).catch(({ message }) => toast(message));
    if (owner !== unsent) return toast("The files were not sent, as another chat is open.");
    if (encoded?.length)
      sendNew({ type: "attach", files: encoded, caption: unsent.aside ? "" : unsent.text }, !unsent.aside);
  }

  form.addEventListener("submit", (event) => {
    event.preventDefault();
    const { text, edited } = field();
    // A caption may be edited away.
    if (edited && (text.trim() || edited.file))
      submit({ type: "edit", message: edited.message_id, text }, { aside: undefined });
    else if (text.trim()) sendNew({ type: "send", text }, true);
  });
  input.addEventListener("input", () => {
    field().text = input.value;
    suggestions.refresh();
  });
  input.addEventListener("keydown", (event) => {
    if (event.key === "Escape" && !suggestions.isShown()) cancel();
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
    draw,
    command: (text) => sendNew({ type: "send", text }, false),
    reply: (replyTo) => change({ replyTo, aside: undefined }),
    edit: (edited) => change({ aside: { edited, text: edited.text ?? edited.caption ?? "" } }),
    inline: (query) => change({ aside: { text: `@${current().bot.username} ${query}` } }),
  };
}
