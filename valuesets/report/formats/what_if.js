// Every number and sentence was worked out beforehand. This only looks them up, and shows them as text.
if (!window.valuesetsWhatIf) {
  window.valuesetsWhatIf = true;

  const element = (tag, ...children) => {
    const made = document.createElement(tag);
    made.append(...children);
    return made;
  };

  const start = (root) => {
    const part = (name) => root.querySelector(`.what-if-${name}`);
    const [list, slider, back] = ["select", "input", "button"].map((tag) => root.querySelector(tag));
    const { pool, rows, labels, ownLabel, ownStops } = JSON.parse(root.dataset.grid);
    const unpooled = (at) => (Array.isArray(pool[at]) ? pool[at].map(unpooled) : pool[at]);
    const answerAt = (at) => {
      const [verdict, numbers, closing, best, percent] = unpooled(at);
      return { verdict, numbers, closing, best, percent };
    };
    // Null is the pack's own threshold, which may be a range or none, and so has no one place on the slider.
    let stop = null;

    const drawScale = (answers) => {
      const marked = stop === null ? ownStops : [stop];
      const label = stop === null ? ownLabel : labels[stop];
      part("threshold").textContent = label;
      slider.setAttribute("aria-valuetext", label);
      root.querySelectorAll(".what-if-bars i").forEach((bar, at) => {
        bar.style.height = `${answers[at].percent}%`;
        bar.classList.toggle("marked", marked.includes(at));
      });
      const runs = [];
      answers.forEach(({ best }, at) => {
        if (best !== answers[at - 1]?.best) runs.push(element("span", best));
        runs.at(-1).style.flexGrow = Number(runs.at(-1).style.flexGrow) + 1;
        if (marked.includes(at)) runs.at(-1).classList.add("marked");
      });
      part("verdicts").replaceChildren(...runs);
    };

    const show = () => {
      const valueSet = list?.selectedIndex ?? 0;
      const [own, ...atStops] = rows[valueSet].map(answerAt);
      const { verdict, numbers, closing } = stop === null ? own : atStops[stop];
      part("verdict").textContent = verdict;
      part("closing").textContent = closing;
      part("numbers").replaceChildren(
        ...numbers.map(([label, value, detail]) =>
          element("div", element("span", label), element("strong", value), element("span", detail))),
      );
      root.classList.toggle("away", valueSet > 0 || stop !== null);
      if (slider) drawScale(atStops);
    };

    const reset = () => {
      stop = null;
      if (list) list.selectedIndex = 0;
      if (slider) slider.value = ownStops[0] ?? 0;
      show();
    };

    list?.addEventListener("change", show);
    slider?.addEventListener("input", () => {
      stop = slider.valueAsNumber;
      if (ownStops.length === 1 && stop === ownStops[0]) stop = null;
      show();
    });
    back.addEventListener("click", reset);
    root.classList.add("started");
    reset();
  };

  const startAll = () => document.querySelectorAll(".what-if:not(.started)").forEach(start);
  startAll();
  // In presenting mode, the page arrives after the script.
  new MutationObserver(startAll).observe(document.body, { childList: true, subtree: true });
}
