"use strict";
// Elements and wording. These are plain scripts, not modules, so that the report can join them into one.

/** Strings among the children become text nodes. Nothing here parses markup, so a label is only ever text. */
function element(tagAndClasses, ...children) {
  const [tag, ...classes] = tagAndClasses.split(".");
  const node = document.createElement(tag);
  node.classList.add(...classes);
  node.append(...children.flat().filter(Boolean));
  return node;
}

function elementWith(properties, tagAndClasses, ...children) {
  return Object.assign(element(tagAndClasses, ...children), properties);
}

/** Like `element`, for a part of a drawing. */
function shape(tagAndClasses, attributes, ...children) {
  const [tag, ...classes] = tagAndClasses.split(".");
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  node.classList.add(...classes);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children.flat());
  return node;
}

/** Stretches a node between two places across its parent, in percent. */
function placed(node, from, to) {
  Object.assign(node.style, { left: `${from}%`, width: `${to - from}%` });
  return node;
}

/** Makes `nodes` the children of `parent`. Those already in place stay, and so keep their focus and selection. */
function arrange(parent, nodes) {
  const wanted = new Set(nodes);
  for (const child of [...parent.children]) if (!wanted.has(child)) child.remove();
  nodes.forEach((node, index) => {
    if (parent.children[index] !== node) parent.insertBefore(node, parent.children[index] ?? null);
  });
}

/** Like `arrange`, for fresh nodes: a child that looks the same as its replacement stays. */
function redraw(parent, nodes) {
  const kept = (node, index) => (parent.children[index]?.isEqualNode(node) ? parent.children[index] : node);
  arrange(parent, nodes.filter(Boolean).map(kept));
}

/** Draws a list of items, most as `details` elements, each only when it has changed, and keeps open what was open. */
class Cards {
  #drawn = new Map();

  constructor(list, keyOf, draw) {
    Object.assign(this, { list, keyOf, draw });
  }

  show(items) {
    const before = this.#drawn;
    const focused = document.activeElement?.closest("details");
    let refocus;
    this.#drawn = new Map();
    for (const item of items) {
      const [key, content] = [this.keyOf(item), JSON.stringify(item)];
      const old = before.get(key);
      const node = old?.content === content ? old.node : this.draw(item);
      node.open = old?.node.open ?? false;
      if (old && old.node === focused) refocus = node;
      this.#drawn.set(key, { content, node });
    }
    arrange(this.list, [...this.#drawn.values()].map(({ node }) => node));
    if (refocus && !refocus.contains(document.activeElement)) refocus.firstChild.focus({ preventScroll: true });
  }
}

/** A row of buttons of which one is pressed. `choices` maps each value to its caption. */
function segments(parent, choices, onChoice) {
  const buttons = Object.entries(choices).map(([value, caption]) => elementWith({ value }, "button", caption));
  const press = (chosen) => buttons.forEach((button) => button.setAttribute("aria-pressed", button === chosen));
  for (const button of buttons) {
    button.addEventListener("click", () => {
      press(button);
      onChoice(button.value);
    });
  }
  press(buttons[0]);
  parent.append(...buttons);
  return parent;
}

/** A named number, for a `dl`. */
function figure(name, value, note, tone) {
  const shown = element(tone ? `dd.value.${tone}` : "dd.value", value);
  return element("div", element("dt", name), shown, note && element("dd.note", note));
}

/** A share as a bar, with the part of it that chance explains in grey. */
function meter(share, chance = 0) {
  return element("span.meter", placed(element("span"), 0, 100 * share), placed(element("span.chance"), 0, 100 * chance));
}

/** Advice names settings in backticks. */
function withCode(text) {
  return text.split(/`([\w-]+)`/).map((piece, index) => (index % 2 ? element("code", piece) : piece));
}

const NOTHING = "–";
const WHOLE = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
const THREE_DIGITS = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });
const COMPACT = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });
const HUGE = new Intl.NumberFormat("en", { notation: "scientific", maximumSignificantDigits: 3 });
const CLOCK = { hour: "2-digit", minute: "2-digit", hourCycle: "h23" };

function amount(number) {
  if (number == null) return NOTHING;
  return (number >= 1e15 ? HUGE : number >= 1e6 ? COMPACT : number >= 100 ? WHOLE : THREE_DIGITS).format(number);
}

function counted(number, noun) {
  return `${WHOLE.format(number)} ${noun}${number === 1 ? "" : "s"}`;
}

/** Only what is certain is shown as 100%. */
function percent(share) {
  return share == null ? NOTHING : `${Math.min(Math.round(share * 100), share < 1 ? 99 : 100)}%`;
}

/** Like `percent`, for shares that may be tiny, as chance often is. */
function rate(share) {
  if (!share || share >= 0.0095) return percent(share);
  return share >= 1e-5 ? `${Number((100 * share).toPrecision(1))}%` : "<0.001%";
}

function duration(seconds) {
  const units = [[172800, 86400, "d"], [3600, 3600, "h"], [60, 60, "min"], [1, 1, "s"]];
  const [, size, name] = units.find(([from]) => seconds >= from) ?? [0, 0.001, "ms"];
  const number = seconds / size;
  return `${number >= 10 ? Math.round(number) : Number(number.toPrecision(2))}\u00a0${name}`;
}

/** A horizon or a look back. These are round numbers, so they are not rounded again. */
function roundDuration(seconds) {
  const [size, name] = [[86400, "d"], [3600, "h"], [60, "min"], [1, "s"]].find(([size]) => seconds % size === 0) ?? [];
  return size ? `${seconds / size}\u00a0${name}` : duration(seconds);
}

/** In the reader's time zone. The date is left out when it is today's. */
function moment(time) {
  const [date, now] = [new Date(time), new Date()];
  const day = date.toDateString() === now.toDateString() ? {} : { day: "numeric", month: "short" };
  const year = date.getFullYear() === now.getFullYear() ? {} : { year: "numeric" };
  return date.toLocaleString(undefined, { ...year, ...day, ...CLOCK });
}

function ago(time) {
  const seconds = Math.round((Date.now() - Date.parse(time)) / 1000);
  return seconds < 10 ? "just now" : `${duration(seconds)} ago`;
}

function clock(time) {
  return new Date(time).toLocaleTimeString(undefined, { ...CLOCK, second: "2-digit" });
}
