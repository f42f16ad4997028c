if (!window.valuesetsPresenting) {
  window.valuesetsPresenting = true;

  const KEYS = {
    PageDown: "next", ArrowRight: "next", ArrowDown: "next", " ": "next", Enter: "next",
    PageUp: "previous", ArrowLeft: "previous", ArrowUp: "previous", Backspace: "previous",
    Home: "first", End: "last",
  };
  // The slider and the list keep these. A clicker sends PageUp and PageDown, which always turn the slide.
  const CONTROL_KEYS = ["ArrowLeft", "ArrowRight", "ArrowUp", "ArrowDown", "Home", "End"];
  const WHAT_IF = "what-if";
  const SMALLEST_FIT = 0.4;
  const slides = () => [...document.querySelectorAll(".slide")];
  // The slide is remembered by its key, so that it is found again after the pack has been reordered.
  let key = "";
  let isOpen = false;
  let isResumed = false;
  // The slide that was left for a question, to return to. Null unless the What if? button was pressed.
  let interrupted = null;

  const position = (all, of = key) => Math.max(0, all.findIndex((slide) => slide.dataset.key === of));
  const targets = (all) => ({
    first: 0,
    previous: Math.max(position(all) - 1, 0),
    next: Math.min(position(all) + 1, all.length - 1),
    last: all.length - 1,
    aside: position(all, interrupted ?? WHAT_IF),
  });

  const fit = (slide) => {
    const body = slide.querySelector(".slide-body");
    for (let size = 1; size >= SMALLEST_FIT; size -= 0.04) {
      slide.style.setProperty("--fit", size);
      if (body.scrollHeight <= body.clientHeight + 1 && body.scrollWidth <= body.clientWidth + 1) break;
    }
  };

  const show = () => {
    const all = slides();
    if (!all.length) return;
    const at = position(all);
    all.forEach((slide, index) => slide.classList.toggle("shown", index === at));
    fit(all[at]);
    const counter = document.querySelector(".slide-number");
    const text = `${isResumed && at ? "Resumed at " : ""}${at + 1} of ${all.length}`;
    if (counter && counter.textContent !== text) counter.textContent = text;
    const aside = document.querySelector('[data-go="aside"]');
    const label = interrupted === null ? "What if?" : `Back to slide ${position(all, interrupted) + 1}`;
    if (aside && aside.textContent !== label) aside.textContent = label;
    for (const button of document.querySelectorAll(".slide-steps button")) {
      button.disabled = targets(all)[button.dataset.go] === at;
    }
  };

  const go = (where) => {
    const all = slides();
    const target = all[targets(all)[where]];
    interrupted = where === "aside" && interrupted === null ? key : null;
    if (target) key = target.dataset.key;
    if (document.activeElement?.closest(".slide")) document.activeElement.blur();
    isResumed = false;
    show();
  };

  // Where the full screen is refused, as on some phones, the slides still fill the window.
  const fillScreen = () => document.documentElement.requestFullscreen?.().catch(() => {});
  const stop = () => document.querySelector(".st-key-stop-presenting button")?.click();

  addEventListener("click", ({ target }) => {
    if (target.closest?.(".st-key-start-presenting button")) {
      isResumed = true;
      fillScreen();
    }
    const step = target.closest?.(".slide-steps button");
    if (step) go(step.dataset.go);
  }, true);

  addEventListener("keydown", (event) => {
    if (!isOpen || event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key === "Enter" && event.target.closest("button")) return;
    if (event.target.matches(".slide :is(input, select)") && CONTROL_KEYS.includes(event.key)) return;
    if (event.target.matches(".slide select") && [" ", "Enter"].includes(event.key)) return; // They open it.
    if (event.key === "Escape") stop();
    else if (event.key === "F5") fillScreen(); // A clicker's "start" key, which would reload and lose it all.
    else if (event.key === " " && event.shiftKey) go("previous");
    else if (event.key in KEYS) go(KEYS[event.key]);
    else return;
    event.preventDefault();
    event.stopPropagation();
  }, true);
  // Some browsers press a focused button when Space comes up, whatever was done as it went down.
  addEventListener("keyup", (event) => isOpen && event.key === " " && event.preventDefault(), true);

  // In the full screen, the browser keeps Escape to itself.
  document.addEventListener("fullscreenchange", () => document.fullscreenElement || stop());
  addEventListener("resize", show);

  new MutationObserver(() => {
    const wasOpen = isOpen;
    isOpen = Boolean(document.querySelector(".st-key-stop-presenting"));
    if (isOpen) show();
    else if (wasOpen && document.fullscreenElement) document.exitFullscreen();
  }).observe(document.body, { childList: true, subtree: true });
}
