/** What went wrong. It floats at the foot of the window until it is dismissed, so that it is never out of sight. */

import { copyOf, dialog, find } from "./elements.ts";

const messages = find("#messages");

/** Returns a function that takes the message away again. */
export function tell(text: string): () => void {
  const message = copyOf("#message");
  const dismiss = () => message.remove();
  for (const earlier of [...messages.children]) if (find("p", earlier).textContent === text) earlier.remove();
  find("p", message).textContent = text;
  find("button", message).onclick = dismiss;
  messages.append(message);
  messages.scrollTop = messages.scrollHeight;
  return dismiss;
}

/** An open dialog covers the rest of the page. */
export function keepMessagesInSight(): void {
  (dialog.open ? dialog : document.body).append(messages);
}

/** The decoder's reason as a sentence, with what to do about it. */
export function explained(error: unknown): string {
  const reason = error instanceof Error ? error.message : String(error);
  if (/mottle view|upgrade/.test(reason)) return `${reason}.`; // these bring their own advice
  if (/damaged|truncated/.test(reason)) return `${reason}. Copy or download it again.`;
  return `${reason}. Reload the page to try again, or open the file with \`mottle view\`.`;
}
