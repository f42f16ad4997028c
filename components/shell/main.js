if (!window.valuesetsShell) {
  window.valuesetsShell = true;

  // A reload starts a new session, and the old one's files and choices go with it.
  addEventListener("beforeunload", (event) => {
    if (document.querySelector('[data-has-work="true"]')) event.preventDefault();
  });

  // Streamlit adds a step to the history for every parameter that it writes. Only a new page should be one.
  const push = history.pushState.bind(history);
  let lastUsed = new URL(location.href);
  for (const action of ["pointerdown", "keydown"]) {
    addEventListener(action, () => (lastUsed = new URL(location.href)), true);
  }
  history.pushState = (state, title, address) => {
    const path = new URL(address, location.href).pathname;
    if (path === location.pathname) return history.replaceState(state, title, address);
    if (path === window.valuesetsMovingTo) {
      delete window.valuesetsMovingTo;
      return history.replaceState(state, title, address);
    }
    // The next page's parameters arrive before its path, and have just overwritten this page's.
    if (lastUsed.pathname === location.pathname) history.replaceState(history.state, "", lastUsed);
    push(state, title, address);
  };
}
