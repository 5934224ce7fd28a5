// What a message holds besides its text.
import { button, h, icon, link } from "./dom.js";
import { fileKindOf, price, size, spaced } from "./words.js";

const card = (title, ...lines) =>
  h("div", { class: "card" }, h("strong", {}, title), ...lines.map((line) => h("p", {}, line)));

function file(kind, { id, name, bytes, url }) {
  const src = `files/${id}`;
  const label = (note) => [icon("file"), h("span", {}, h("strong", {}, name), h("small", {}, note))];
  if (url) return link(url, { class: "file" }, label(`${spaced(kind)} by URL, not fetched`));
  const download = h("a", { class: "file", href: src, download: name }, label(`${spaced(kind)}, ${size(bytes)}`));
  if (kind === "document") return download;
  const onerror = ({ target }) => target.replaceWith(download);
  if (kind === "photo" || kind === "sticker" || name.endsWith(".gif")) {
    return h("img", { class: kind, src, alt: `${spaced(kind)}: ${name}`, onerror });
  }
  const tag = kind === "audio" || kind === "voice" ? "audio" : "video";
  return h(tag, { src, controls: true, "aria-label": name, onerror });
}

/** As in Telegram, several answers are ticked first, and then sent as one vote. */
function poll({ message_id: message, chosen, poll }, act) {
  const { question, options, is_closed, total_voter_count, allows_multiple_answers, allows_revoting } = poll;
  const vote = (option) => act({ type: "vote", message, option });
  const disabled = is_closed || (chosen.length > 0 && !allows_revoting);
  const ticks = [];

  function choice({ text, voter_count }, option) {
    const words = [h("span", {}, text), h("small", {}, voter_count)];
    const isChosen = chosen.includes(option);
    if (!allows_multiple_answers) {
      return button(
        { class: "option", disabled, "aria-pressed": String(isChosen), onclick: () => vote(option) },
        words,
      );
    }
    ticks.push(h("input", { type: "checkbox", disabled, checked: isChosen, onchange: offerVote }));
    return h("label", { class: "option" }, ticks.at(-1), words);
  }

  const ticked = () => ticks.flatMap(({ checked }, option) => (checked ? option : []));
  const send = button({ disabled: true, onclick: () => vote(ticked()) }, "Vote");
  function offerVote() {
    send.disabled = ticked().length === 0 || `${ticked()}` === `${chosen}`;
  }

  const retract = chosen.length > 0 && button({ onclick: () => vote([]) }, "Retract vote");
  const controls = !disabled && [allows_multiple_answers && send, retract];
  return card(question, ...options.map(choice), [controls, " ", h("small", {}, `${total_voter_count} voted`)]);
}

export function attachment(message, act) {
  const { invoice, contact, venue, location, dice } = message;
  if (message.file) return file(fileKindOf(message), message.file);
  if (message.poll) return poll(message, act);
  if (invoice) return card(invoice.title, invoice.description, h("b", {}, `${price(invoice)} · Invoice`));
  if (contact) return card([contact.first_name, contact.last_name].join(" "), contact.phone_number);
  if (venue) return card(venue.title, venue.address);
  if (location) return card("Location", `${location.latitude}, ${location.longitude}`);
  if (dice) return h("p", { class: "dice" }, `${dice.emoji} ${dice.value}`);
}
