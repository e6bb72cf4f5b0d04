const POLL_MILLISECONDS = 300;
const part = id => document.getElementById(id);
const [field, axis, layer, picture] = ["field", "axis", "layer", "picture"].map(part);
let latest = null, phase = "starting", shown = "";

function say(text) {
  part("message").textContent = text;
  part("message").hidden = !text;
}

function chooseSlice(index, at) {
  axis.selectedIndex = index;
  layer.max = latest.size[index] - 1;
  layer.value = at;
  part("layer-number").textContent = layer.value;
}

function setUp() {
  document.title = part("case").textContent = latest.case;
  field.replaceChildren(...latest.fields.map(name => new Option(name)));
  chooseSlice(...latest.slice);
  part("slice").hidden = latest.size[2] === 1;
  part("view").hidden = false;
}

function showPhase(name) {
  phase = part("phase").textContent = part("phase").className = name;
  const isLive = name === "running" || name === "paused";
  part("pause").textContent = name === "paused" ? "Resume" : "Pause";
  part("pause").disabled = part("stop").disabled = !isLive;
  part("checkpoint").disabled = !isLive || !latest.keeps_checkpoints;
}

function showStatus() {
  const { step, last_step, time, mlups, change, checkpoint, checkpoint_error, warnings } = latest;
  const digits = value => Number(value.toPrecision(4));
  part("numbers").textContent = [
    last_step === null ? `step ${step}` : `step ${step} of ${last_step}`,
    time !== null && `t = ${digits(time)} s`,
    mlups !== null && `${digits(mlups)} MLUPS`,
    change !== null && `change ${change.toExponential(1)}`,
    checkpoint !== null && `checkpoint at step ${checkpoint}`,
  ].filter(Boolean).join(" · ");
  Object.assign(part("progress"), { hidden: last_step === null, max: last_step || 1, value: step });
  const item = textContent => Object.assign(document.createElement("li"), { textContent });
  const doubts = warnings.filter(warning => warning !== checkpoint_error);
  part("warnings").replaceChildren(...doubts.map(item));
  part("warnings").hidden = doubts.length === 0;
  Object.assign(part("checkpoint-error"), { textContent: `Error: ${checkpoint_error}`, hidden: !checkpoint_error });
}

async function showFrame(frame) {
  const chosen = [field.value, axis.selectedIndex, Number(layer.value)].join();
  const key = `${chosen},${frame.step}`;
  if ([frame.view.field, ...frame.view.slice].join() !== chosen || key === shown) return;
  shown = key;
  say(frame.error);
  if (frame.error) return;
  picture.src = `picture?${encodeURIComponent(key)}`;
  // The server escapes every name in the charts.
  part("charts").innerHTML = await (await fetch("charts")).text();
}

async function refresh() {
  const view = `?field=${field.selectedIndex}&axis=${axis.selectedIndex}&layer=${layer.value}`;
  const state = await (await fetch(latest ? `state${view}` : "state")).json();
  if (state.status) {
    const isFirst = !latest;
    latest = state.status;
    if (isFirst) setUp();
    showStatus();
  }
  showPhase(state.phase);
  if (state.frame) await showFrame(state.frame);
}

async function follow() {
  for (let failures = 0; failures < 3;) {
    try {
      // A page that nobody sees asks for nothing.
      if (!document.hidden) await refresh();
      failures = 0;
    } catch {
      failures += 1;
    }
    await new Promise(resolve => setTimeout(resolve, POLL_MILLISECONDS));
  }
  showPhase("ended");
  field.disabled = axis.disabled = layer.disabled = true;
  say(`The run has ended.${latest?.folder ? ` See report.html in ${latest.folder}.` : ""}`);
}

async function command(name) {
  const response = await fetch(name, { method: "POST" });
  if (!response.ok) say(await response.text());
}

function awaitPicture() {
  shown = "";
  picture.className = "stale";
}

picture.onload = () => Object.assign(picture, { hidden: false, className: "" });
field.onchange = awaitPicture;
axis.onchange = () => {
  chooseSlice(axis.selectedIndex, Math.floor(latest.size[axis.selectedIndex] / 2));
  awaitPicture();
};
layer.oninput = () => {
  chooseSlice(axis.selectedIndex, layer.value);
  awaitPicture();
};
part("pause").onclick = () => command(phase === "paused" ? "resume" : "pause");
part("checkpoint").onclick = () => command("checkpoint");
part("stop").onclick = () => command("stop");
follow();
