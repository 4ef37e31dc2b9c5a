/** The pictures of the page, as page.py describes them in each thumbnail's link. */

import { find } from "./elements.ts";

export interface Copy {
  address: string;
  width: number;
}

export interface Exhibit {
  link: HTMLAnchorElement;
  /** The end of the page's address while the picture is open. */
  hash: string;
  name: string;
  details: string;
  width: number;
  height: number;
  /** Narrowest first. The last is the picture at its full size. */
  copies: Copy[];
  /** Whether the copies are mottle files. If not, they are ordinary pictures. */
  coded: boolean;
  /** Whether any of it is redrawn. */
  textured: boolean;
  /** An ordinary picture's address without the texture. */
  structure?: string;
}

/** In the page's order. */
export const exhibits: Exhibit[] = [];

export function readExhibits(): void {
  const known = new Map(exhibits.map((exhibit) => [exhibit.link, exhibit]));
  const links = document.querySelectorAll<HTMLAnchorElement>(".grid a");
  exhibits.splice(0, exhibits.length, ...Array.from(links, (link) => known.get(link) ?? read(link)));
}

function read(link: HTMLAnchorElement): Exhibit {
  const { dataset } = link;
  const [width, height, image] = [Number(dataset.width), Number(dataset.height), find<HTMLImageElement>("img", link)];
  const copies = (image.srcset || `${link.href} ${width}w`).split(", ").map((candidate) => {
    const [address, descriptor] = candidate.split(" ");
    return { address, width: Number.parseInt(descriptor, 10) };
  });
  const [hash, name, details] = [`#${link.id}`, image.alt, dataset.details ?? ""];
  link.href = hash; // so that a copied link, or one opened in a new tab, leads to the picture in the gallery
  const [coded, textured] = ["coded" in dataset, "textured" in dataset];
  return { link, hash, name, details, width, height, copies, coded, textured, structure: dataset.structure };
}

/** The narrowest copy that has a pixel for each of the screen's, at `scale` CSS pixels to a pixel of the picture. */
export function copyFor({ copies, width }: Exhibit, scale: number): Copy {
  return copies.find((copy) => copy.width >= Math.floor(width * scale * devicePixelRatio)) ?? copies[copies.length - 1];
}
