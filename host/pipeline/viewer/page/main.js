// A page with data is a report, and one without is live.
/* global $, notice, Tabs, View, Live, showReport */

function start() {
  const data = JSON.parse($("data").textContent), tabs = new Tabs();
  try {
    window.hall = new View();
  } catch (error) {
    return notice("This browser cannot draw in 3D. Turn WebGL on, or write a plan view with -o FILE.png.");
  }
  return data ? showReport(window.hall, tabs, data) : new Live(window.hall, tabs);
}

setTimeout(start);
