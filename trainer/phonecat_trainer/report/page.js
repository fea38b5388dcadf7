// Draws the chosen state's vector. Names reach the page as text only.
"use strict";

function element(name, className, ...children) {
  const made = document.createElement(name);
  made.className = className;
  made.append(...children);
  return made;
}

function drawBars(names, state) {
  const low = Math.min(0, ...state.vector);
  const range = Math.max(0, ...state.vector) - low || 1;
  const percent = (length) => `${(100 * length) / range}%`;
  const bars = document.getElementById("bars");
  bars.style.setProperty("--zero", percent(-low));
  bars.replaceChildren(
    ...state.vector.map((weight, index) => {
      const bar = element("div", "bar");
      bar.style.marginLeft = percent(Math.min(weight, 0) - low);
      bar.style.width = percent(Math.abs(weight));
      const name = element("bdi", "", String(names[index]));
      name.title = names[index];
      const value = element("small", "number", weight.toFixed(2));
      const kind = index === state.own ? "own c1" : "c0";
      return element("div", kind, name, element("div", "track", bar), value);
    }),
  );
}

function start({ phones, bars, states }) {
  const phone = document.getElementById("phone");
  const state = document.getElementById("state");
  phone.append(...phones.map((name, index) => new Option(name, index)));
  state.onchange = () => drawBars(bars, states[state.value]);
  phone.onchange = () => {
    const options = states.flatMap((each, index) =>
      each.phone === Number(phone.value) ? [new Option(each.name, index)] : [],
    );
    state.replaceChildren(...options);
    state.onchange();
  };
  phone.value = states[0].phone;
  phone.onchange();
}

const data = document.getElementById("vectors");
if (data) start(JSON.parse(data.textContent));
