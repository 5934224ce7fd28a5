// Every node on the page is made here. Strings become text nodes, so no text is ever read as markup.

export const byId = (id) => document.getElementById(id);

const isShown = (value) => value !== undefined && value !== null && value !== false && value !== "";

/** An element. Functions among `attributes` are listeners, such as `onclick`. */
export function h(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name.slice("on".length), value);
    else if (isShown(value)) element.setAttribute(name, value);
  }
  element.append(...children.flat(Infinity).filter(isShown));
  return element;
}

export const button = (attributes, ...children) => h("button", { type: "button", ...attributes }, children);

export function icon(name) {
  const [svg, use] = ["svg", "use"].map((tag) => document.createElementNS("http://www.w3.org/2000/svg", tag));
  svg.setAttribute("aria-hidden", "true");
  use.setAttribute("href", `icons.svg#${name}`);
  svg.append(use);
  return svg;
}

export function isSafeUrl(url) {
  return URL.canParse(url) && ["http:", "https:", "mailto:", "tel:", "tg:"].includes(new URL(url).protocol);
}

/** A link, or plain text if following it could run code. */
export function link(url, attributes, ...children) {
  if (!isSafeUrl(url)) return h("span", attributes, children);
  return h("a", { ...attributes, href: url, title: url, target: "_blank", rel: "noopener noreferrer" }, children);
}

const controlsOf = (element) => [...element.querySelectorAll("button, a, summary")];

/** Where the focus goes once `old` is redrawn: to the control in the same spot, or else the nearest. */
function heirOf(old, fresh, focused) {
  const controls = fresh ? controlsOf(fresh) : [];
  const peers = (list) => list.filter((control) => control.className === focused.className);
  const index = peers(controlsOf(old)).indexOf(focused);
  return peers(controls)[index] ?? peers(controls).at(-1) ?? controls[0];
}

/**
 * Makes `parent` hold one element an item. Only items that changed are drawn again, so that focus, selection and
 * playing media survive an update.
 */
export function drawList(parent, items, keyOf, draw) {
  const focused = document.activeElement;
  const holder = [...parent.children].find((child) => child.contains(focused));
  const old = new Map([...parent.children].map((child) => [child.drawn.key, child]));
  const wanted = items.map((item, index) => {
    const drawn = { key: keyOf(item, index), from: JSON.stringify(item) };
    const existing = old.get(drawn.key);
    return existing?.drawn.from === drawn.from ? existing : Object.assign(draw(item), { drawn });
  });
  for (const child of old.values()) if (!wanted.includes(child)) child.remove();
  for (const [index, child] of wanted.entries()) {
    if (parent.children[index] !== child) parent.insertBefore(child, parent.children[index] ?? null);
  }
  if (!holder || holder.isConnected) return;
  const fresh = wanted.find(({ drawn }) => drawn.key === holder.drawn.key);
  const heir = holder === focused ? fresh : heirOf(holder, fresh, focused);
  (heir ?? parent.closest("[tabindex]") ?? byId("text")).focus({ preventScroll: true });
}

/** Leaves equal text alone, or a screen reader would announce it again. */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}
