for (const gallery of document.querySelectorAll(".gallery")) {
  const images = [...gallery.querySelectorAll("img")];
  const choices = [...gallery.querySelectorAll("button[data-field]")];
  const [slider, caption, play] = ["input", "output", ".play"].map(it => gallery.querySelector(it));
  let field = choices[0].dataset.field, timer = null;

  const show = () => {
    // A field that was not drawn at this moment shows its nearest picture.
    const distance = image => Math.abs(image.dataset.moment - slider.value);
    const own = images.filter(image => image.dataset.field === field);
    const shown = own.reduce((best, image) => distance(image) < distance(best) ? image : best);
    images.forEach(image => image.hidden = image !== shown);
    choices.forEach(it => it.setAttribute("aria-pressed", it.dataset.field === field));
    caption.textContent = shown.dataset.caption;
  };
  const advance = () => {
    slider.value = (Number(slider.value) + 1) % (Number(slider.max) + 1);
    show();
  };
  choices.forEach(choice => choice.onclick = () => { field = choice.dataset.field; show(); });
  slider.oninput = show;
  play.onclick = () => {
    timer = timer ? clearInterval(timer) : setInterval(advance, 200);
    play.textContent = timer ? "Pause" : "Play";
  };
  show();
}
