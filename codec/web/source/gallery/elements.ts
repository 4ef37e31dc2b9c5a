/** The parts of pages/gallery.html. */

export function find<Found extends Element = HTMLElement>(selector: string, within: ParentNode = document): Found {
  const found = within.querySelector<Found>(selector);
  if (!found) throw new Error(`the page lacks ${selector}`);
  return found;
}

export function copyOf(template: string): HTMLElement {
  return document.importNode(find("*", find<HTMLTemplateElement>(template).content), true);
}

export const dialog = find<HTMLDialogElement>("#viewer");
