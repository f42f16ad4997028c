const APPENDIX = "appendix";
const HINT = "Drag a slide to move it, or select it. Double-click to read it.";
const KEYBOARD_HINT = "Arrows select, Shift with an arrow moves, Delete removes and Enter reads.";
const sorters = new WeakMap();

// Users' words only ever become text nodes.
const element = (className, ...children) => {
  const made = document.createElement("div");
  made.className = `thumbnail-${className}`;
  made.append(...children);
  return made;
};

const face = (page) => {
  const parts = [element("title", page.title)];
  if (page.lead) parts.push(element("line", page.lead));
  if (page.numbers.length) {
    const numbers = page.numbers.map(([label, value]) => element("number", label, element("value", value)));
    parts.push(element("row", ...numbers));
  }
  if (page.picture) {
    parts.push(element("picture"));
    parts.at(-1).dataset.picture = page.picture;
  }
  if (page.rows.length) {
    const rows = page.rows.map((row) => element("row", ...row.map((text) => element("cell", text))));
    parts.push(element("table", ...rows));
  }
  return element("face", ...parts, ...[...page.lines, ...page.warnings].map((text) => element("line", text)));
};

class Sorter {
  // `order` has the key of every page that can be moved, removed or not, and APPENDIX where the story ends.
  order = [];
  removed = new Set();
  selected = null;
  turn = 0;

  constructor(root) {
    this.root = root;
    this.status = root.querySelector("[role=status]");
    this.status.textContent = HINT;
    this.fold = root.querySelector("details");
    this.fold.ontoggle = () => {
      const { open } = this.fold;
      // A trigger, not a state: changing tabs clears the address, and an unchanged state would go unheard.
      if (open !== this.component.data.isAppendixOpen) this.component.setTriggerValue("appendix", { open });
    };
    const keyAt = (event) => event.target.closest(".thumbnail")?.dataset.key;
    root.onclick = (event) => {
      const act = event.target.closest("button")?.dataset.act;
      if (act) this.act(act);
    };
    root.addEventListener("focusin", (event) => {
      if (!keyAt(event) || keyAt(event) === this.selected) return;
      this.select(keyAt(event));
      this.status.textContent = this.hint(event.target.matches(":focus-visible"));
    });
    root.ondblclick = (event) => keyAt(event) && this.act("open");
    root.onkeydown = (event) => keyAt(event) && this.press(event);
    root.ondragstart = (event) => {
      this.dragged = keyAt(event);
      event.dataTransfer.setData("text/plain", "slide"); // Firefox drags nothing without this.
    };
    root.ondragover = (event) => this.aim(event) && event.preventDefault();
    root.ondrop = (event) => {
      const place = this.aim(event);
      event.preventDefault();
      if (place) this.move(this.dragged, ...place);
      root.ondragend();
    };
    root.ondragend = () => {
      this.dragged = null;
      this.clearAim();
    };
  }

  update(component) {
    const { data } = component;
    if (!this.component) this.fold.open = data.isAppendixOpen;
    else if (this.component.data.isAppendixOpen && !data.isAppendixOpen) this.fold.open = false;
    this.component = component;
    if (data.turn < this.turn) return; // The server has yet to hear of the last move.
    this.pages = new Map(data.thumbnails.map((page) => [page.key, page]));
    this.fixed = data.fixed;
    this.order = [...data.order];
    this.removed = new Set(data.removed);
    if (!this.pages.has(this.selected)) this.selected = null;
    this.draw();
  }

  get parts() {
    const kept = this.order.filter((key) => !this.removed.has(key));
    const end = kept.indexOf(APPENDIX);
    return {
      story: [...this.fixed, ...kept.slice(0, end)],
      removed: this.order.filter((key) => this.removed.has(key)),
      appendix: kept.slice(end + 1),
    };
  }

  partOf(key) {
    return Object.entries(this.parts).find(([, keys]) => keys.includes(key))?.[0];
  }

  thumbnail(key) {
    return [...this.root.querySelectorAll(".thumbnail")].find((each) => each.dataset.key === key);
  }

  hint(isByKeyboard) {
    if (this.selected === this.fixed[1]) return "The summary stays in place, since it carries the warnings.";
    return isByKeyboard ? KEYBOARD_HINT : HINT;
  }

  label(page, part, position) {
    const count = page.warnings.length;
    const words = [part === "story" ? position + 1 : page.section];
    if (!page.isOnSlides) words.unshift("Not on slides");
    if (count) words.push(`⚠ ${count} ${count > 1 ? "warnings" : "warning"}`);
    return words.join(" · ");
  }

  draw() {
    const parts = this.parts;
    const drawn = JSON.stringify([parts, [...this.pages.values()]]);
    if (drawn === this.drawn) return; // Or a drag under way would lose its thumbnail.
    this.drawn = drawn;
    const hadFocus = this.root.contains(document.activeElement) && document.activeElement.matches(".thumbnail");
    for (const [part, keys] of Object.entries(parts)) {
      const thumbnails = keys.map((key, position) => {
        const page = this.pages.get(key);
        const label = this.label(page, part, position);
        const thumbnail = element("", face(page), element("label", label));
        Object.assign(thumbnail, { className: "thumbnail", role: "option", title: page.title });
        thumbnail.ariaLabel = `${label}: ${page.title}`;
        thumbnail.draggable = !this.fixed.includes(key);
        thumbnail.dataset.key = key;
        return thumbnail;
      });
      this.root.querySelector(`[data-part=${part}]`).replaceChildren(...thumbnails);
    }
    this.root.querySelector("section").hidden = !parts.removed.length;
    this.fold.querySelector("summary").textContent = `Appendix (${parts.appendix.length})`;
    this.select(this.selected);
    if (hadFocus) this.thumbnail(this.selected)?.focus({ preventScroll: true });
  }

  select(key) {
    this.selected = key;
    for (const list of this.root.querySelectorAll("[data-part]")) {
      // Each part is one stop for Tab, and the arrows move within it.
      const stop = [...list.children].find((each) => each.dataset.key === key) ?? list.firstChild;
      for (const each of list.children) {
        each.ariaSelected = String(each.dataset.key === key);
        each.tabIndex = each === stop ? 0 : -1;
      }
    }
    const part = this.partOf(key);
    const actions = this.actions();
    const labels = {
      cross: part === "appendix" ? "To story" : "To appendix",
      remove: part === "removed" ? "Put back" : "Remove",
    };
    for (const button of this.root.querySelectorAll("button")) {
      // Not `disabled`, which would drop the keyboard's place when a slide reaches the end.
      button.ariaDisabled = String(!actions[button.dataset.act]);
      button.textContent = labels[button.dataset.act] ?? button.textContent;
    }
  }

  // What can be done to the selected page.
  actions() {
    const key = this.selected;
    if (!key) return {};
    const open = () => this.component.setTriggerValue("opened", key);
    if (this.fixed.includes(key)) return { open };
    const part = this.partOf(key);
    if (part === "removed") return { open, remove: () => this.putBack(key) };
    const keys = this.parts[part].filter((each) => !this.fixed.includes(each));
    const [before, after] = [-1, 1].map((step) => keys[keys.indexOf(key) + step]);
    return {
      open,
      earlier: before && (() => this.move(key, before, "before")),
      later: after && (() => this.move(key, after, "after")),
      cross: this.pages.get(key).isOnSlides && (() => this.move(key, APPENDIX, part === "story" ? "after" : "before")),
      remove: () => this.remove(key),
    };
  }

  act(name) {
    (this.actions()[name] || (() => {}))();
  }

  press(event) {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const list = event.target.parentElement;
    const columns = getComputedStyle(list).gridTemplateColumns.split(" ").length;
    const step = { ArrowLeft: -1, ArrowRight: 1, ArrowUp: -columns, ArrowDown: columns }[event.key];
    if (step && event.shiftKey) this.act(step < 0 ? "earlier" : "later");
    else if (step) list.children[[...list.children].indexOf(event.target) + step]?.focus();
    else if (event.key === "Enter") this.act("open");
    else if (event.key === "Delete" || event.key === "Backspace") this.act("remove");
    else return;
    event.preventDefault();
    this.thumbnail(this.selected)?.scrollIntoView({ block: "nearest" });
  }

  clearAim() {
    for (const each of this.root.querySelectorAll("[data-drop]")) delete each.dataset.drop;
  }

  // Mark where the dragged page would land, and give its neighbour there and the side, if it may land.
  aim(event) {
    this.clearAim();
    const target = event.target.closest?.(".thumbnail, summary");
    if (!this.dragged || !target) return null;
    const key = target.dataset.key ?? APPENDIX;
    const part = this.partOf(key);
    if (key === this.dragged || key === this.fixed[0] || part === "removed") return null;
    if (part === "story" && !this.pages.get(this.dragged).isOnSlides) return null;
    const { left, width } = target.getBoundingClientRect();
    const isAfter = key === APPENDIX || key === this.fixed[1] || event.clientX > left + width / 2;
    target.dataset.drop = isAfter ? "after" : "before";
    return [key, target.dataset.drop];
  }

  place(key, neighbour, side) {
    this.order = this.order.filter((each) => each !== key);
    // The summary is not in the order, so what goes after it goes first.
    this.order.splice(this.order.indexOf(neighbour) + (side === "after" ? 1 : 0), 0, key);
  }

  move(key, neighbour, side) {
    this.removed.delete(key);
    this.place(key, neighbour, side);
    this.report(key, "Moved to");
  }

  putBack(key) {
    this.removed.delete(key);
    this.report(key, "Put back at");
  }

  remove(key) {
    this.removed.add(key);
    this.report(key);
  }

  // Keep the story to its length, show the change, say what happened, and tell the server.
  report(key, verb) {
    const counted = this.parts.story.slice(this.fixed.length).filter((each) => this.pages.get(each).isCounted);
    const isFull = counted.length > this.component.data.mostCounted;
    if (isFull) this.place(counted.findLast((each) => each !== key), APPENDIX, "after");
    const part = this.partOf(key);
    const position = this.parts[part].indexOf(key) + 1;
    const place = part === "story" ? `slide ${position}` : `place ${position} in the appendix`;
    const overflow = isFull ? " The story was full, so its last slide went to the appendix." : "";
    this.status.textContent = verb ? `${verb} ${place}.${overflow}` : "Removed. Press Put back to undo that.";
    const hadFocus = document.activeElement?.matches(".thumbnail");
    if (part === "appendix" && hadFocus && !this.dragged) this.fold.open = true;
    this.selected = key;
    this.draw();
    this.turn = Math.max(Date.now(), this.turn + 1, this.component.data.turn + 1);
    this.component.setStateValue("arrangement", { order: this.order, removed: [...this.removed], turn: this.turn });
  }
}

export default function (component) {
  const root = component.parentElement.querySelector(".sorter");
  if (!sorters.has(root)) sorters.set(root, new Sorter(root));
  sorters.get(root).update(component);
}
