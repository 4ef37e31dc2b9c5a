/** Fingers, mouse and wheel on the stage: tap to zoom, drag to pan, pinch, and swipe for the next picture. */

import type { Point, Zoom } from "./zoom.ts";

const TAP_PIXELS = 8; // a finger that moves less has stayed where it was
const SWIPE_PIXELS = 50;
const DOUBLE_TAP_MILLISECONDS = 300;
const WHEEL_PIXELS_TO_DOUBLE = 100;

export function followGestures(stage: HTMLElement, zoom: Zoom, step: (by: number) => void): void {
  const fingers = new Map<number, Point>();
  let start: Point = { x: 0, y: 0 };
  let kind: "tap" | "drag" | "pinch" = "tap";
  let lastTap = { time: -Infinity, spot: start };

  stage.onpointerdown = (event) => {
    if (event.button) return;
    stage.setPointerCapture(event.pointerId);
    start = spotOf(event);
    fingers.set(event.pointerId, start);
    kind = fingers.size > 1 ? "pinch" : "tap";
  };

  stage.onpointermove = (event) => {
    const [before, now] = [fingers.get(event.pointerId), spotOf(event)];
    if (!before || (kind === "tap" && distance(start, now) < TAP_PIXELS)) return;
    const other = [...fingers.values()].find((finger) => finger !== before);
    fingers.set(event.pointerId, now);
    if (kind === "tap") kind = "drag";
    if (other) {
      const ratio = Math.max(distance(now, other), 1) / Math.max(distance(before, other), 1);
      zoom.scaleTo(zoom.scale * ratio, middle(before, other));
      zoom.moveBy(difference(middle(now, other), middle(before, other)));
    } else if (!zoom.isFitted) zoom.moveBy(difference(now, before));
    else if (kind === "drag") stage.style.setProperty("--swiped", `${now.x - start.x}px`);
  };

  stage.onpointerup = stage.onpointercancel = (event) => {
    stage.style.removeProperty("--swiped");
    if (!fingers.delete(event.pointerId) || event.type === "pointercancel") return;
    const spot = spotOf(event);
    const { x, y } = difference(spot, start);
    if (kind === "drag" && zoom.isFitted && Math.abs(x) > Math.max(SWIPE_PIXELS, Math.abs(y))) step(-Math.sign(x));
    if (kind !== "tap") return;
    // Many people tap twice to zoom, and the second tap must not undo the first.
    const isSecond = event.timeStamp - lastTap.time < DOUBLE_TAP_MILLISECONDS;
    if (!isSecond || distance(spot, lastTap.spot) > SWIPE_PIXELS) zoom.toggle(spot);
    lastTap = { time: event.timeStamp, spot };
  };

  const wheel = (event: WheelEvent) => {
    event.preventDefault();
    // A pinch on a touchpad comes as the wheel with Ctrl.
    if (event.ctrlKey) zoom.scaleTo(zoom.scale * 2 ** (-event.deltaY / WHEEL_PIXELS_TO_DOUBLE), spotOf(event));
    else zoom.moveBy({ x: -event.deltaX, y: -event.deltaY });
  };
  stage.addEventListener("wheel", wheel, { passive: false });
  // Or Chromium takes a quick swipe for a fling, and the next tap for stopping it, which clicks nothing.
  stage.addEventListener("touchmove", (event) => event.preventDefault(), { passive: false });
}

function spotOf({ clientX: x, clientY: y }: MouseEvent): Point {
  return { x, y };
}

function difference(to: Point, from: Point): Point {
  return { x: to.x - from.x, y: to.y - from.y };
}

function distance(first: Point, second: Point): number {
  return Math.hypot(first.x - second.x, first.y - second.y);
}

function middle(first: Point, second: Point): Point {
  return { x: (first.x + second.x) / 2, y: (first.y + second.y) / 2 };
}
