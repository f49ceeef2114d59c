// The page: its link to the flight, its pictures and its telemetry.

import { buildAids, showAids, title } from "./aids.js";
import { drawHorizon, drawSonar } from "./instruments.js";
import { buildStick, isTyping, readStick, showStick } from "./stick.js";

const PERIOD = 50; // ms between two readings of the stick. They also show that the page is alive.
const REPLACED = 4000;

const $ = (id) => document.getElementById(id);
const figure = (view) => document.querySelector(`[data-view=${view}]`);
const frames = [...document.querySelectorAll("[name=frame]")];
const socket = new WebSocket(`ws://${location.host}/socket`);
const decoding = new Set();
let setup, large;
let pictures = 0;
let ignored = { text: "", until: 0 };

function send(message) {
  if (socket.readyState === WebSocket.OPEN) socket.send(JSON.stringify(message));
}

// A page that cannot be seen falls quiet, and so the vehicle holds station.
const sendStick = () => document.hidden || send({ stick: readStick() });

function write(id, text) {
  if ($(id).textContent !== text) $(id).textContent = text;
  $(id).hidden = !text;
}

function enlarge(view) {
  large = view;
  for (const name of setup.views) figure(name).classList.toggle("large", name === view);
  send({ view });
}

/** One byte that names the view, then a JPEG. It is dropped if the last is still being decoded. */
async function showPicture(bytes) {
  const view = setup?.views[bytes[0]];
  if (!view || decoding.has(view)) return;
  decoding.add(view);
  const image = await createImageBitmap(new Blob([bytes.subarray(1)])).finally(() => decoding.delete(view));
  const canvas = figure(view).querySelector("canvas");
  if (canvas.width !== image.width) [canvas.width, canvas.height] = [image.width, image.height];
  canvas.getContext("2d").drawImage(image, 0, 0);
  image.close();
  pictures += view === large;
}

const fixed = (value, digits) => Number(value.toFixed(digits)).toFixed(digits); // Never "-0".
const degrees = (angle) => `${fixed((Math.atan2(Math.sin(angle), Math.cos(angle)) * 180) / Math.PI, 0)}°`;
const minutes = (time) => `${Math.floor(time / 60)}:${String(Math.floor(time % 60)).padStart(2, "0")}`;

function showTelemetry(telemetry, notice) {
  const { coordinates, tether_turns, tether_tension, acting, holding_station, lag } = telemetry;
  const [x, y, , roll, pitch, yaw] = coordinates;
  const turns = fixed(Math.abs(tether_turns), 1);
  const texts = {
    link: holding_station ? "Holding station" : lag > 0.25 ? "Slower than real time" : "In control",
    clock: `${minutes(telemetry.time)} of ${minutes(setup.duration)}`,
    depth: `${fixed(telemetry.depth, 2)} m`,
    altitude: `${fixed(telemetry.altitude, 2)} m`,
    turns: turns === "0.0" ? turns : `${turns} ${tether_turns > 0 ? "left" : "right"}`,
    roll: degrees(roll),
    pitch: degrees(pitch),
    yaw: degrees(yaw),
    x: `${fixed(x, 2)} m`,
    y: `${fixed(y, 2)} m`,
    speed: `${fixed(telemetry.speed, 2)} m/s`,
    tension: `${fixed(tether_tension ?? 0, 1)} N`,
    acting: acting.length ? `Acting now: ${acting.map(title).join(", ").toLowerCase()}` : "",
    fault: telemetry.fault ? title(telemetry.fault) : "",
    notice: performance.now() < ignored.until ? ignored.text : notice,
  };
  for (const [id, text] of Object.entries(texts)) write(id, text);
  $("tension").parentElement.hidden = tether_tension === null;
  $("link").classList.toggle("good", texts.link === "In control");
  for (const input of frames) input.checked = input.value === telemetry.frame;
  showHierarchy(telemetry);
  showAids(telemetry);
  showStick(telemetry.stick);
  drawSonar($("sonar").querySelector("canvas"), setup, telemetry);
  drawHorizon($("horizon"), roll, pitch);
}

function showHierarchy({ hierarchy, acting }) {
  const list = $("hierarchy");
  const state = JSON.stringify([hierarchy, acting]);
  if (list.dataset.state === state) return;
  list.dataset.state = state;
  list.replaceChildren(...hierarchy.map((level) => {
    const item = document.createElement("li");
    item.textContent = level.map(title).join(" + ");
    item.classList.toggle("acting", acting.includes(level[0]));
    return item;
  }));
}

function finish(heading, text, command = "") {
  const dialog = $("over");
  if (dialog.open) return;
  [heading, text, command].forEach((part, index) => Object.assign(dialog.children[index], { textContent: part, hidden: !part }));
  dialog.showModal();
}

socket.binaryType = "arraybuffer";
socket.addEventListener("message", ({ data }) => {
  if (typeof data !== "string") return showPicture(new Uint8Array(data));
  const message = JSON.parse(data);
  if (message.setup) {
    setup = message.setup;
    buildAids(setup.aids, send);
    enlarge(setup.view);
    $("end").disabled = false;
  }
  if (message.telemetry) showTelemetry(message.telemetry, message.notice);
  if (message.ignored) ignored = { text: `Ignored. ${message.ignored}`, until: performance.now() + 5000 };
  if (message.outcome) {
    const { folder, reason } = message.outcome;
    const text = `${reason ? `${title(reason)}. ` : ""}The log and the report are in ${folder}. To fly it again, with a video:`;
    finish("Flight saved", text, `halocline run ${folder}`);
  }
});
socket.addEventListener("close", ({ code }) => {
  write("link", "Disconnected");
  $("link").classList.remove("good");
  $("end").disabled = true;
  if (code === REPLACED) finish("Another page has taken over", "Reload this one to take the controls back.");
  else finish("The link is lost", "If the flight is still running, the vehicle is holding station. Reload to take the controls again.");
});

buildStick($("axes"), sendStick);
setInterval(sendStick, PERIOD);
setInterval(() => {
  write("rates", `${(pictures / 2).toFixed(1)} frames/s`);
  pictures = 0;
}, 2000);

for (const input of frames) input.addEventListener("change", () => send({ frame: input.value }));
for (const element of document.querySelectorAll("[data-view]")) {
  element.addEventListener("click", () => setup && enlarge(element.dataset.view));
}
$("end").addEventListener("click", () => {
  send({ end: true });
  Object.assign($("end"), { disabled: true, textContent: "Saving…" });
});
addEventListener("keydown", (event) => {
  if (isTyping(event) || event.repeat || !setup) return;
  const frame = frames[["Digit1", "Digit2", "Digit3"].indexOf(event.code)];
  if (frame) send({ frame: frame.value });
  if (event.code === "KeyV") enlarge(setup.views[(setup.views.indexOf(large) + 1) % setup.views.length]);
});
