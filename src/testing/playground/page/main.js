import { listen, postAction } from "./api.js";
import { drawChat, drawSeats, scrollToNewest, startChat } from "./chat.js";
import { steadyClicks } from "./clicks.js";
import { makeComposer } from "./composer.js";
import { makeInspector } from "./inspector.js";
import { drawStatus, startToolbar } from "./toolbar.js";
import { makeTrouble } from "./trouble.js";

const LOST = { title: "The playground has stopped. This page reconnects when it is back." };

let view;
let openSeat = location.hash.slice(1);

const current = () => ({ ...view, seat: view.seats.find(({ name }) => name === openSeat) ?? view.seats[0] });
const act = (action) => postAction("act", { seat: current().seat.name, ...action });
const compose = makeComposer({ current, act });
const inspector = makeInspector();
const drawTrouble = makeTrouble(inspector.reveal);

function open(name) {
  openSeat = name;
  history.replaceState(null, "", `#${name}`);
  draw();
  scrollToNewest();
}

function draw() {
  const { seat } = current();
  drawStatus(view);
  drawSeats(view.seats, seat, open);
  drawChat(seat, { id: seat.userId, act, compose });
  compose.draw();
  inspector.draw(view);
  drawTrouble(view);
}

const drawSoon = steadyClicks(draw);
startToolbar();
startChat(act);
listen(
  (next) => {
    view = { ...next, lead: next.now - Date.now() };
    drawSoon();
  },
  () => drawStatus({ file: "", ...view, problem: LOST }),
);
