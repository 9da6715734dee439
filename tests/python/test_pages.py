"""The report and the live page, in a browser."""

from browser import Browser
from fixtures import ServerTest, drive, eventually, run

MARKUP = "<img src=x onerror=alert(1)>"


def is_orange(red, green, blue):
    return (red > blue + 60) & (red > green + 25)


def is_blue(red, green, blue):
    return (blue > red + 60) & (blue > green + 15)


def is_surface(red, green, blue):
    return abs(red - 0xE4) + abs(green - 0xE9) + abs(blue - 0xEE) > 6


class Pages(ServerTest):
    @classmethod
    def setUpClass(cls):
        cls.browser = Browser()
        cls.addClassCleanup(cls.browser.driver.quit)

    def open(self, address):
        self.browser.errors()
        self.browser.driver.get(address)
        self.addCleanup(self.browser.driver.get, "about:blank")
        return self.browser

    def test_a_report_draws_its_findings_and_flies_to_one(self):
        _, client = self.with_a_finding()
        now = self.folder / "data" / client.request("snapshot", name="now")["file"]
        named = self.folder / f"{MARKUP}.h5"
        named.write_bytes(now.read_bytes())
        run("report", named, "--model", now.with_name("empty.h5"), "-o", self.folder / "more.html")
        page = self.open((self.folder / "more.html").as_uri())
        self.assertGreater(page.share_of(is_surface), 0.2)
        far = page.share_of(is_orange)
        self.assertGreater(far, 0.001)
        self.assertIn(MARKUP, page.text("#title"))
        self.assertIn("Exceeding", page.text("#legend"))
        self.assertGreater(page.off_centre([5.5, 1.5, 0.5]), 60)
        page.find("tbody tr").send_keys("\n")
        self.assertIn("at 5.5, 1.", page.text(".detail"))
        self.assertGreater(page.share_of(is_orange), far)
        self.assertLess(page.off_centre([5.5, 1.5, 0.5]), 30)
        page.click("#legend input")
        self.assertEqual(page.share_of(is_orange), 0)
        self.assertEqual(page.errors(), [])

        nudge = self.folder / "nudge.txt"
        nudge.write_text("1 0 0 0.2  0 1 0 0  0 0 1 0\n")
        run("compare", now, now.with_name("empty.h5"), "--transform", nudge, "-o", self.folder / "less.html")
        self.open((self.folder / "less.html").as_uri())
        self.assertRegex(page.text("body"), r"The map was moved by 0\.(19|20)\d m")
        self.assertGreater(page.share_of(is_blue), 0.001)
        self.assertEqual(page.errors(), [])

    def test_a_plan_lists_its_stations(self):
        _, client = self.with_a_finding()
        now = self.folder / "data" / client.request("snapshot")["file"]
        plan = run("plan", now, "--start", "3,4,1", "--count", 2, "-o", self.folder / "plan.html")
        page = self.open((self.folder / "plan.html").as_uri())
        page.settle()
        self.assertIn(f"{len(plan['stations'])} stations see", page.text("#panels"))
        self.assertEqual(page.errors(), [])

    def test_a_technician_acknowledges_a_finding(self):
        server, client = self.with_a_finding("--http", "127.0.0.1:0", robot=MARKUP)
        page = self.open(server.answer["page"])
        page.click("tbody tr")
        self.assertGreater(page.share_of(is_orange), 0.001)
        self.assertIn(MARKUP, page.text(".detail"))
        page.find(".detail input").send_keys("a crate")
        page.press("Acknowledge")
        eventually(lambda: "acknowledged" in page.text("tbody"))
        (finding,) = client.request("findings")["findings"]
        self.assertEqual((finding["state"], finding["note"]), ("acknowledged", "a crate"))
        self.assertEqual(page.errors(), [])
        server.stop()
        eventually(lambda: page.text("#status") == "Disconnected")

    def test_a_drawn_volume_is_enforced_and_a_drawn_roadmap_is_driven(self):
        server = self.serve("--http", "127.0.0.1:0")
        page, client = self.open(server.answer["page"]), self.connect(server)
        eventually(lambda: "The map is empty" in page.text("#notice"))
        drive(client, False)
        page.settle()
        page.press("Volumes")
        page.press("Must be free")
        page.drag([4.5, 0.5], [6.5, 2.5])
        eventually(lambda: client.request("model").get("world"))
        self.assertEqual(client.request("findings")["findings"], [])
        drive(client, True, 100)
        drive(client, True, 118)
        (finding,) = client.request("findings")["findings"]
        self.assertEqual((finding["kind"], finding["node"]), ("exceeding", "drawn-1"))

        page.press("Routes")
        page.press("Add and move")
        for count, place in enumerate(([2, 4], [8, 4]), 1):
            page.drag(place, place)
            eventually(lambda count=count: len(client.request("model").get("roadmap", {}).get("vertices", [])) == count)
        page.press("Join")
        eventually(lambda: "v2" in page.text("#labels"))
        page.drag([2, 4], [8, 4])
        eventually(lambda: client.request("model")["roadmap"]["edges"])
        route = client.request("route", robot="tug", to="v2", speed=1, **{"from": "v1"})["route"]
        self.assertAlmostEqual(route["moving"], 6, delta=0.3)
        eventually(lambda: "tug" in page.text("section:not([hidden]) tbody"))
        self.assertEqual(page.errors(), [])
