"""Headless Chromium, and what it draws."""

import io
import shutil
import unittest

import numpy as np
from fixtures import eventually
from PIL import Image
from selenium import webdriver
from selenium.webdriver import ActionChains
from selenium.webdriver.chrome.service import Service

# Where a place is, in pixels from the middle of the canvas.
PROJECT = """const { x, y } = hall.frame.pointFromHall(arguments[0]).project(hall.camera.threeCamera());
const view = document.getElementById("view");
return [x * view.clientWidth / 2, -y * view.clientHeight / 2];"""


# The rows of pixels at the top and the bottom of the canvas that the tools and the legend may cover.
TOOLS_HEIGHT, LEGEND_HEIGHT = 100, 140


class Browser:
    """A browser that draws in software, and reaches only files and loopback."""

    def __init__(self, width=1200, height=800):
        if not shutil.which("chromedriver"):
            raise unittest.SkipTest("chromium-driver is not installed")

        options = webdriver.ChromeOptions()
        for flag in (
            "headless=new",
            "no-sandbox",
            "disable-dev-shm-usage",
            "disable-background-networking",
            "host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
            "no-proxy-server",
            "use-angle=swiftshader",
            "enable-unsafe-swiftshader",
            f"window-size={width},{height}",
        ):
            options.add_argument(f"--{flag}")
        options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
        self.driver = webdriver.Chrome(service=Service(shutil.which("chromedriver")), options=options)

    def find(self, selector):
        return self.driver.find_element("css selector", selector)

    def text(self, selector):
        return self.driver.execute_script("return document.querySelector(arguments[0])?.innerText || ''", selector)

    def click(self, selector):
        """Waits for an element and clicks it in the same step, since the live page replaces its rows as it goes."""
        script = "const found = document.querySelector(arguments[0]); found?.click(); return !!found"
        eventually(lambda: self.driver.execute_script(script, selector))

    def press(self, text):
        """Clicks the button with this text."""
        self.driver.find_element("xpath", f"//button[.='{text}']").click()

    def settle(self):
        """Waits until the picture is complete and no notice covers it."""
        eventually(lambda: self.find("#view").get_attribute("aria-busy") == "false" and not self.text("#notice"))

    def share_of(self, is_wanted):
        """The share of the canvas's pixels that `is_wanted` accepts, given their red, green and blue."""
        self.settle()
        pixels = np.array(Image.open(io.BytesIO(self.find("#view").screenshot_as_png)).convert("RGB"), int)
        return is_wanted(*pixels[TOOLS_HEIGHT:-LEGEND_HEIGHT].transpose(2, 0, 1)).mean()

    def off_centre(self, place):
        """How many pixels a point of the hall is from the middle of the canvas."""
        self.settle()
        return np.hypot(*self.driver.execute_script(PROJECT, place))

    def drag(self, start, end):
        """Drags the mouse from one point of the hall to another."""
        self.settle()
        view, chain = self.find("#view"), ActionChains(self.driver, duration=20)
        first, last = ([round(value) for value in self.driver.execute_script(PROJECT, at)] for at in (start, end))
        chain.move_to_element_with_offset(view, *first).click_and_hold()
        chain.move_to_element_with_offset(view, *last).release().perform()

    def errors(self):
        """The errors in the console since the last call."""
        return [entry["message"] for entry in self.driver.get_log("browser") if entry["level"] == "SEVERE"]
