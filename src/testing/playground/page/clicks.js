// The page changes under the pointer. This keeps a click on the control that it was aimed at.

const CONTROLS = "button, a, summary, input";

/** A control that is drawn again is still the same one, if it says so in `data-means`. */
function meaningOf({ target }) {
  const control = target.closest?.(CONTROLS);
  return control?.dataset.means ?? control;
}

function swallow(event) {
  event.preventDefault();
  event.stopImmediatePropagation();
}

/** Returns a `draw` that waits while a control is held down, since a click on one that is replaced is lost. */
export function steadyClicks(draw) {
  let [isHeld, isDue] = [false, false];
  let aimedAt;

  function onClick(event) {
    // A label's click, and the file picker's, come again with no pointer.
    if (event.detail === 0) return;
    if (event.detail === 1) aimedAt = meaningOf(event);
    else if (meaningOf(event) && meaningOf(event) !== aimedAt) swallow(event);
  }

  function release() {
    isHeld = false;
    if (isDue) draw();
    isDue = false;
  }

  function hold(event) {
    isHeld = event.button === 0 && !event.ctrlKey && !!meaningOf(event);
  }

  addEventListener("click", onClick, true);
  addEventListener(
    "keydown",
    (event) => event.repeat && event.key === "Enter" && meaningOf(event) && swallow(event),
    true,
  );
  addEventListener("pointerdown", hold, true);
  for (const type of ["pointerup", "pointercancel", "blur"]) addEventListener(type, () => setTimeout(release));

  return () => {
    isDue = isHeld;
    if (!isHeld) draw();
  };
}
