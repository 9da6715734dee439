// The page's entry point. A page with data is a report, and one without is live.
//
// cmake/bundle.cmake joins the modules that are imported from here into the page's one script. three.js is loaded
// before it, as the global THREE.
import { byId, showNotice } from "./dom.js";
import { LivePage } from "./live.js";
import { showReport } from "./report.js";
import { Tabs } from "./tabs.js";
import { View } from "./view.js";

function start() {
  let view;
  try {
    view = new View();
  } catch (error) {
    showNotice("This browser cannot draw in 3D. Turn WebGL on, or write a plan view with -o FILE.png.");
    return;
  }

  // The browser tests find places in the picture through this.
  window.hall = view;

  const tabs = new Tabs();
  const data = JSON.parse(byId("data").textContent);
  if (data) {
    showReport(view, tabs, data);
  } else {
    new LivePage(view, tabs).poll();
  }
}

// A large report takes a while to read, so the browser first gets a turn to show that it is loading.
setTimeout(start);
