async function loadPlotly() {
  const packed = Uint8Array.from(atob(document.getElementById("plotly").textContent), (char) => char.charCodeAt(0));
  const script = document.createElement("script");
  script.textContent = await new Response(new Blob([packed]).stream().pipeThrough(new DecompressionStream("gzip"))).text();
  document.head.append(script);
}

// As many labels as fit, at a spacing that divides a day.
function ticks({ labels, range }, width) {
  const steps = range ? range[1] : labels.length;
  const fitting = Math.max(2, Math.floor(width / (9 * labels[0].length + 28)));
  const spacings = [1, 2, 3, 4, 6, 8, 12, 18, 24, 36, 48, 72, 96, 144, 288];
  const every = spacings.find((spacing) => steps / spacing <= fitting) ?? Math.ceil(steps / fitting);
  return labels.filter((_, place) => place % every === 0);
}

function plot(figure, width) {
  const axis = { gridcolor: "#eceff2", fixedrange: matchMedia("(pointer: coarse)").matches, automargin: true };
  return {
    data: figure.traces.map((trace) => ({ x: figure.labels, ...trace })),
    layout: {
      margin: { l: 8, r: 12, t: 8, b: 8 },
      font: { family: "system-ui, sans-serif", size: 12, color: "#1b1f24" },
      barmode: "relative",
      bargap: figure.labels.length > 20 ? 0 : 0.25,
      showlegend: false,
      hovermode: "x unified",
      hoverlabel: { namelength: -1 },
      xaxis: { ...axis, type: "category", range: figure.range?.slice(), tickvals: ticks(figure, width - 60), tickangle: 0, title: { text: figure.axis, standoff: 4 } },
      yaxis: { ...axis, hoverformat: ",.1f", tickformat: ",~f", title: { text: figure.unit, standoff: 6 } },
      yaxis2: { overlaying: "y", range: [0, 1], visible: false, fixedrange: true },
    },
    config: { responsive: true, displayModeBar: false },
  };
}

async function draw(element) {
  const figure = JSON.parse(element.nextElementSibling.textContent);
  await Plotly.newPlot(element, plot(figure, element.clientWidth));
  return figure;
}

// A live chart keeps the screen's width on paper, so each also gets a picture that scales.
async function addPicture(element, figure) {
  const width = element.closest(".grid") ? 420 : 840;
  const picture = new Image();
  picture.className = "printed";
  picture.src = await Plotly.toImage(plot(figure, width), { format: "svg", width, height: element.clientHeight });
  element.before(picture);
}

async function drawAll(elements) {
  const figures = await Promise.all(elements.map(draw));
  for (const [place, element] of elements.entries()) await addPicture(element, figures[place]);
}

(async () => {
  await loadPlotly();
  await drawAll([...document.querySelectorAll(".chart")].filter((element) => !element.closest("details")));
  // A year has too many days to draw them all, so each is drawn when it is first opened.
  for (const day of document.querySelectorAll("details")) {
    const drawDay = () => drawAll([...day.querySelectorAll(".chart")]);
    day.open ? drawDay() : day.addEventListener("toggle", drawDay, { once: true });
    day.querySelector("a").addEventListener("click", () => (day.open = true));
    if (location.hash === `#${day.id}`) day.open = true;
  }
  document.body.dataset.drawn = "yes";
})();
