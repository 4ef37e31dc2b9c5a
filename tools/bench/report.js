for (const comparison of document.querySelectorAll(".comparison")) {
  const stage = comparison.querySelector(".stage");
  const show = () => {
    for (const side of ["left", "right"]) {
      const chosen = comparison.querySelector(`select.${side}`).selectedIndex;
      stage.querySelectorAll("img").forEach((image, index) => image.classList.toggle(side, index === chosen));
    }
    stage.style.setProperty("--split", `${stage.querySelector("input").value}%`);
    stage.style.setProperty("--zoom", comparison.querySelector("select.zoom").value);
  };
  comparison.addEventListener("input", show);
  comparison.addEventListener("change", show);
  window.addEventListener("pageshow", show); // by then a browser has restored the controls of an earlier visit
  show();
}
