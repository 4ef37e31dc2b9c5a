/** Where the open picture lies on the stage, and how large it is. Lengths are CSS pixels. */

export interface Point {
  x: number;
  y: number;
}

interface Size {
  width: number;
  height: number;
}

const MOST_SCREEN_PIXELS = 4; // to one of the picture
const NOTICEABLE = 1.05; // the least enlargement that is worth a click

export class Zoom {
  /** CSS pixels to a pixel of the picture. */
  scale = 1;
  private picture: Size = { width: 1, height: 1 };
  private room: Size = { width: 1, height: 1 };
  /** The point of the picture that is in the middle of the stage, in its pixels. */
  private centre: Point = { x: 0, y: 0 };

  constructor(
    private stage: HTMLElement,
    private frame: HTMLElement,
    private onChange: () => void,
  ) {}

  get isFitted(): boolean {
    return this.scale <= this.fitted;
  }

  /**
   * The scale with a pixel of the screen for each of the picture. On a dense screen the fitted picture may have that
   * already, and then it is a CSS pixel for each. Nothing, if that is no larger either.
   */
  get actual(): number | undefined {
    return [1 / devicePixelRatio, 1].find((scale) => scale > NOTICEABLE * this.fitted);
  }

  private get fitted(): number {
    return this.fittedScaleOf(this.picture);
  }

  /** A small picture is not enlarged. */
  fittedScaleOf({ width, height }: Size): number {
    return Math.min(this.room.width / width, this.room.height / height, 1);
  }

  show(picture: Size): void {
    this.picture = picture;
    this.scale = 0;
    this.measure();
  }

  /** For when the stage's size has changed. */
  measure(): void {
    const wasFitted = this.isFitted;
    this.room = { width: this.stage.clientWidth || 1, height: this.stage.clientHeight || 1 };
    if (wasFitted || this.isFitted) this.scale = this.fitted;
    this.place();
  }

  toggle(spot?: Point): void {
    this.scaleTo(this.isFitted ? (this.actual ?? 0) : 0, spot);
  }

  /** What is at `spot` of the window stays there, as far as the picture's edges allow. */
  scaleTo(wanted: number, spot?: Point): void {
    const scale = Math.max(Math.min(wanted, Math.max(MOST_SCREEN_PIXELS / devicePixelRatio, 1)), this.fitted);
    if (spot) {
      const { left, top, width, height } = this.stage.getBoundingClientRect();
      const change = 1 / this.scale - 1 / scale;
      this.centre.x += (spot.x - left - width / 2) * change;
      this.centre.y += (spot.y - top - height / 2) * change;
    }
    this.scale = scale;
    this.place();
  }

  moveBy({ x, y }: Point): void {
    this.centre = { x: this.centre.x - x / this.scale, y: this.centre.y - y / this.scale };
    this.place();
  }

  private place(): void {
    const { scale, picture, room } = this;
    const within = (centre: number, length: number, space: number) => {
      const half = Math.min(space / scale, length) / 2;
      return Math.max(half, Math.min(centre, length - half));
    };
    const x = within(this.centre.x, picture.width, room.width);
    const y = within(this.centre.y, picture.height, room.height);
    this.centre = { x, y };
    // Whole pixels of the screen, or the browser would blur the picture at its actual size.
    const snapped = (length: number) => `${Math.round(length * devicePixelRatio) / devicePixelRatio}px`;
    Object.assign(this.frame.style, {
      left: snapped(room.width / 2 - x * scale),
      top: snapped(room.height / 2 - y * scale),
      width: snapped(picture.width * scale),
      height: snapped(picture.height * scale),
    });
    this.onChange();
  }
}
