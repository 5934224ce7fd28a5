// The bar on top: the state of the bot's file, and what can be done with the whole conversation.
import { post } from "./api.js";
import { button, byId, drawList, h, setText } from "./dom.js";
import { closeDialog, dialog } from "./notices.js";

async function showTest() {
  const title = "This conversation as a test";
  const waiting = h("p", {}, "Playing it again, to see what the test should expect…");
  dialog(title, waiting);
  const tell = (reason) => waiting.replaceChildren(reason);
  const test = await post("test", {}, { tell });
  if (!test || !waiting.checkVisibility()) return;
  const source = h("textarea", { readonly: true, wrap: "off", "aria-label": "Test source" }, test.source);
  const note = h("p", { role: "status" });
  const how = h("p", {}, `Save it as ${test.name}, and run `, h("code", {}, test.command));
  const gaps = test.notes.length > 0 && [
    h("strong", {}, "It differs from the conversation:"),
    h(
      "ul",
      {},
      test.notes.map((text) => h("li", {}, text)),
    ),
  ];
  dialog(title, h("div", {}, how, gaps && h("div", { class: "gaps" }, gaps), source, note));
  source.focus();
  note.textContent = await navigator.clipboard.writeText(test.source).then(
    () => "Copied to the clipboard.",
    () => "Select the text to copy it.",
  );
}

function confirmReset() {
  const onclick = () => {
    closeDialog();
    post("reset");
  };
  const warning = h("p", {}, "This clears the chats, the timers, the tasks and the state in memory.");
  dialog("Start over?", warning, button({ class: "primary", onclick }, "Clear everything"));
}

export function startToolbar() {
  byId("export").addEventListener("click", showTest);
  byId("reset").addEventListener("click", confirmReset);
  byId("pane").addEventListener("click", ({ currentTarget }) => {
    currentTarget.setAttribute("aria-pressed", String(document.body.classList.toggle("inspecting")));
  });
}

export function drawStatus({ file, reloads, problem }) {
  setText(byId("status"), reloads > 0 ? `${file} · reloaded${reloads > 1 ? ` ${reloads} times` : ""}` : file);
  const draw = ({ title, detail }) => h("div", {}, h("strong", {}, title), detail && h("pre", {}, detail));
  drawList(byId("problem"), problem ? [problem] : [], () => "problem", draw);
}
