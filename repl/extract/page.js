const all = (selector) => [...document.querySelectorAll(selector)];
const boxes = all("nav input");

function filter() {
  const hues = new Map(boxes.filter((box) => box.checked).map((box) => [box.value, box.dataset.hue]));
  for (const match of all("li")) match.hidden = !hues.has(match.dataset.rule);
  for (const part of all("article, section")) part.hidden = !part.querySelector("li:not([hidden])");
  for (const mark of all("mark")) {
    const rule = mark.dataset.rules.split(" ").findLast((rule) => hues.has(rule));
    mark.classList.toggle("off", rule === undefined);
    mark.style.setProperty("--hue", hues.get(rule) ?? "0");
  }
}

for (const box of boxes) box.onchange = filter;
for (const [id, checked] of [["all", true], ["none", false]]) {
  document.getElementById(id).onclick = () => {
    for (const box of boxes) box.checked = checked;
    filter();
  };
}
