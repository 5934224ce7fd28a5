import { listen, post } from "./api.js";
import { drawChat, drawSeats, scrollToNewest } from "./chat.js";
import { makeComposer } from "./composer.js";
import { makeInspector } from "./inspector.js";
import { drawStatus, startToolbar } from "./toolbar.js";

const LOST = { title: "The playground has stopped. This page reconnects when it is back." };

let view;
let openSeat = location.hash.slice(1);

const current = () => ({ bot: view.bot, seat: view.seats.find(({ name }) => name === openSeat) ?? view.seats[0] });
const act = (action) => post("act", { seat: current().seat.name, ...action });
const compose = makeComposer({ current, act });
const drawInspector = makeInspector();

function open(name) {
  openSeat = name;
  history.replaceState(null, "", `#${name}`);
  compose.leave();
  draw();
  scrollToNewest();
}

function draw() {
  const { seat } = current();
  drawStatus(view);
  drawSeats(view.seats, seat, open);
  drawChat(seat, { id: seat.userId, act, compose });
  compose.draw();
}

startToolbar();
listen(
  (next) => {
    view = next;
    draw();
    drawInspector(view);
  },
  () => drawStatus({ file: "", ...view, problem: LOST }),
);
