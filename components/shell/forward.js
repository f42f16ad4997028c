// Follows the link on a page that has moved. It waits for main.js, which spares the visitor a press of Back.
{
  const waiting = setInterval(() => {
    const link = document.querySelector(".st-key-forward a");
    if (!link || !window.valuesetsShell) return;
    clearInterval(waiting);
    if (link.pathname !== location.pathname) window.valuesetsMovingTo = link.pathname;
    link.click();
  }, 20);
}
